import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { goStarter } from '../../dist/coordinator/cli/templates/go-protocol.js';
import { pythonStarter } from '../../dist/coordinator/cli/templates/python-protocol.js';
import { loadProtocol } from '../../dist/node/user-code/loader.js';
import { commandWords, withCommandPaths } from '../../dist/shared/protocols/program-command.js';
import { allHold, full, fullOnly, long } from '../support/checking.ts';
import { mutexlabJson, scratch, start } from '../support/cli.ts';
import { engines, fixture, isAlive, isRunning, run } from '../support/run.ts';
import { project } from './support.ts';

const handlers = (language) => readFileSync(fixture(`programs/ricart-agrawala.${language}.txt`), 'utf8');
const python = (code) => pythonStarter('mine').replace(/^def init[\s\S]*?(?=^# ----)/m, () => code);
const ricartAgrawala = {
  // Saved as a Windows editor would.
  py: `\uFEFF${python(handlers('py')).replaceAll('\n', '\r\n')}`,
  go: goStarter('mine').replace(/^type State[\s\S]*?(?=^func Timer)/m, () => handlers('go')),
};
const check = async (name, options = {}) =>
  checkProtocol(await loadProtocol(name), { nodes: 2, entries: 2, ...options });

test.for(['py', 'go'])('Ricart-Agrawala in .%s is the protocol that it is in TypeScript', async (language) => {
  const protocol = project({ [`my protocol.${language}`]: ricartAgrawala[language] });
  const size = full ? { nodes: 3, entries: long ? 2 : 1 } : { nodes: 2, entries: 2 };
  const { properties, states } = await check(fixture('programs/ricart-agrawala.ts'), size);
  expect(properties).toEqual(allHold);
  expect(await check(protocol, size)).toMatchObject({ properties, states });
  const { nodes } = size;
  for (const engine of engines) {
    const result = await run({ protocol, engine, nodes, entries: 5 });
    expect([result.properties.exclusion, result.entries, result.of('send').length]).toEqual([
      'holds',
      5 * nodes,
      5 * nodes * 2 * (nodes - 1),
    ]);
  }
});

test.runIf(full).for(['py', 'go'])('a bug in .%s is found, and replays on real processes', async (language) => {
  const file = project({ [`mine.${language}`]: ricartAgrawala[language].replace('== "inside"', '== "never"') });
  const out = join(scratch(), 'out');
  const { json } = await mutexlabJson(['check', file, '--nodes', '2', '--out', out]);
  expect(json.properties.exclusion).toBe('violated');
  const replay = await mutexlabJson(['run', json.counterexample, '--engine', 'process']);
  expect([replay.status, replay.json.properties.exclusion]).toEqual([0, 'violated']);
});

test.runIf(full).for([
  ['mine.py', pythonStarter],
  ['mine.go', goStarter],
])('the starter %s holds, and survives faults with recovery', async ([name, starter]) => {
  const protocol = project({ [name]: starter('mine') });
  expect((await check(protocol, { entries: 'forever' })).properties).toEqual(allHold);
  const faults = ['drop rate=0.2', 'crash node=n0 after=5 for=100ms'];
  const result = await run({ protocol, nodes: 3, entries: 10, recovery: 'regroup', faults });
  expect([result.properties.progress, result.fired.every((count) => count > 0)]).toEqual(['holds', true]);
});

test("Python's own values survive in the state, and the whole port works", async () => {
  const code = `
PROTOCOL.update(timed=True, params={"ttl": "5ms"})
VALUE = {"s": {(1, "a"), frozenset([2])}, "d": {2: (), (1, 2): None}, "$set": float("inf"), "big": 2**70}
def init(node):
    print("for debugging")
    return [VALUE]
def request(state, node):
    assert state == [VALUE], state
    node.store((node.stored or 0) + 1)
    node.set_timer("never", 1)
    node.clear_timer("never")
    node.set_timer("end", node.params["ttl"])
    node.enter(node.stored)
def timer(state, node, name):
    node.note(f"{name} {node.now():.0f}")
    node.lost()
def release(state, node): pass
`;
  const result = await run({ protocol: project({ 'a.py': python(code) }), nodes: 1, hold: '1s', duration: '12ms' });
  expect(
    result
      .of('enter')
      .map(({ token }) => token)
      .slice(0, 3),
  ).toEqual([1, 2, 3]);
  expect([result.of('note')[0].text, result.of('lost').length > 1]).toEqual(['end 5', true]);
});

/** A program that does `onRequest` with a request, and otherwise answers properly. It writes its pid beside itself. */
function program(onRequest) {
  const file = project({
    'mine.py': `import json, os, sys, time
open(os.path.dirname(__file__) + "/pid", "w").write(str(os.getpid()))
seen = []
def say(value): print(json.dumps(value), flush=True)
for line in sys.stdin:
    event = json.loads(line)
    if event["event"] == "describe": say({"name": "mine"})
    elif event["event"] != "request": say({"state": 0, "effects": []})
    else:
        print("last words", file=sys.stderr, flush=True)
        ${onRequest}
`,
  });
  const pidFile = join(file, '../pid');
  return { name: `exec:python3 "${file}"`, pid: () => Number(existsSync(pidFile) && readFileSync(pidFile, 'utf8')) };
}

test.for([
  ['1 / 0', /exited with status 1 before it answered[\s\S]*ZeroDivisionError/],
  ['print("hello", flush=True)', /a line that is not JSON: "hello"/],
  ['say([])', /must be a JSON object/],
  ['say({"effects": []})', /has no "state"/],
  ['say({"state": 0, "effects": [{"do": "entr"}]})', /unknown effect "entr"; did you mean "enter"/],
  ['say({"state": 0, "effects": [{"do": "send", "to": 1}]})', /"send" needs "message"/],
  ...fullOnly(['print(json.dumps({"state": 0}), file=open(os.devnull, "w"))', /no answer within 5 s; does it flush/]),
  ['say({"state": "x" * 2000000})', /too large/],
  ['seen.append(1); say({"state": len(seen)})', /two different answers.*hidden state/],
])('a program that does %s is explained, and ended', async ([onRequest, reason]) => {
  const { name, pid } = program(onRequest);
  const { ending, text } = await run({ protocol: name, nodes: 2 });
  expect([ending, text]).toEqual(['failed', expect.stringMatching(reason)]);
  expect(text).toMatch(/the request handler of n0 failed[\s\S]*last words/);
  await expect.poll(() => isAlive(pid())).toBe(false);
});

test.runIf(full)('what a program remembers from one event to another gives no verdict', async () => {
  const text = pythonStarter('mine')
    .replace('ARBITER = 0', 'ARBITER = 0\nHAD_GRANT = set()')
    .replace('"""This node wants the lock."""', 'if node.id in HAD_GRANT: return node.enter()')
    .replace('"""This node has left the section."""', 'HAD_GRANT.add(node.id)');
  const { properties, explanation } = await check(project({ 'mine.py': text }));
  expect([properties.exclusion, explanation.join()]).toEqual(['unknown', expect.stringContaining('hidden state')]);
});

test.skipIf(process.platform === 'win32')('a stuck program ends when its parent is killed', async () => {
  const { name, pid } = program('time.sleep(1000)');
  const { child: parent } = start(['check', name]);
  await new Promise((resolve) => parent.stderr.on('data', (text) => text.includes('last words') && resolve(text)));
  expect(isAlive(pid())).toBe(true);
  parent.kill('SIGKILL');
  await expect.poll(() => isRunning(pid())).toBe(false);
});

test('a program that cannot start is refused with the cause', async () => {
  await expect(loadProtocol('exec:no-such-interpreter x')).rejects.toThrow('"no-such-interpreter" was not found');
  await expect(loadProtocol(project({ 'a.py': 'def f(:' }))).rejects.toThrow(/"describe"[\s\S]*SyntaxError/);
  const protocol = project({ 'a.py': pythonStarter('mine') });
  await expect(run({ protocol, engine: 'remote' })).rejects.toThrow('use the process or sim engine');
});

test.runIf(full)('a Go program that cannot be built, or would lose a field, is refused', async () => {
  await expect(loadProtocol(project({ 'a.go': 'package main\nfunc main() { x }' }))).rejects.toThrow(/a\.go:2:/);
  const forgetful = goStarter('mine').replace('type State struct {', '$&\ncount int');
  await expect(loadProtocol(project({ 'a.go': forgetful }))).rejects.toThrow('the field count of State');
});

test('a command is split at spaces and quotes, and keeps its words when paths change', () => {
  const name = `exec:java -cp 'a b'/c.jar "it's" '"' C:\\x $HOME`;
  expect(commandWords(name)).toEqual(['java', '-cp', 'a b/c.jar', "it's", '"', 'C:\\x', '$HOME']);
  const moved = withCommandPaths(name, (word) => (word.endsWith('.jar') ? `/${word}` : undefined));
  expect(commandWords(moved)).toEqual(commandWords(name).with(2, '/a b/c.jar'));
  expect(() => commandWords('exec:a "b')).toThrow('not closed');
});
