// The main commands on Windows. smoke.mjs starts this file.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, beforeEach, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';

assert.equal(process.platform, 'win32', 'start this file with "npm run test:windows"');

const root = join(import.meta.dirname, '../..');
const bin = join(root, 'dist/coordinator/cli/main.cjs');
const scratch = mkdtempSync(join(tmpdir(), 'mutexlab-windows-'));
const [cwd, shims, temporary] = ["Zoë's work", 'bin', 'temp'].map((name) => join(scratch, name));
for (const folder of [cwd, shims, temporary]) mkdirSync(folder);
after(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 10 }));

// The tests block, so the report of one is printed only if the event loop turns before the next.
beforeEach(() => sleep(10));

// This is how npm puts a command on the PATH.
writeFileSync(join(shims, 'mutexlab.cmd'), `@"${process.execPath}" "${bin}" %*\r\n`);
Object.assign(process.env, { PATH: `${shims};${process.env.PATH}`, TEMP: temporary, TMP: temporary });
if (process.env.MUTEXLAB_UNDER_WINE) {
  process.env.NODE_OPTIONS = `--require ${JSON.stringify(join(import.meta.dirname, 'coarse-timers.cjs'))}`;
}

const options = { cwd, encoding: 'utf8', timeout: 180_000, maxBuffer: 1e8 };
const allHold = { exclusion: 'holds', progress: 'holds', integrity: 'holds' };
const read = (...path) => readFileSync(join(cwd, ...path), 'utf8');
const write = (name, text) => writeFileSync(join(cwd, name), text);
/** A string is split at its spaces, and a list is taken as it is. */
const wordsOf = (args) => (typeof args === 'string' ? args.split(' ') : args);

/** Runs the command, asserts its exit status, and gives all that it printed. */
function mutexlab(args, expectedStatus = 0) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [bin, ...wordsOf(args)], options);
  assert.equal(status, expectedStatus, `mutexlab ${args}\n${stdout}${stderr}`);
  return { stdout, printed: stdout + stderr };
}

function json(args, expectedStatus = 0) {
  return JSON.parse(mutexlab([...wordsOf(args), '--json'], expectedStatus).stdout);
}

async function until(condition) {
  for (const endMs = Date.now() + 60_000; !condition(); await sleep(50)) {
    assert.ok(Date.now() < endMs, `it never became true: ${condition}`);
  }
}

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Gives a starter's text, with the line endings of Windows. */
function starter(name, kind) {
  mutexlab(['new', name, '--kind', kind]);
  write(name, read(name).replaceAll('\n', '\r\n'));
  return read(name);
}

const protocol = starter('mine.ts', 'protocol');
const lock = starter('my-lock.ts', 'lock');
const brokenProtocol = protocol.replace('=== 1', '> 0').replace(/.*queue.length > 0\) node.send\(state.*/, '');

test('list shows the built-in algorithms', () => {
  assert.match(mutexlab('list').stdout, /ricart-agrawala.*peterson/s);
});

for (const engine of ['process', 'sim']) {
  test(`run survives a crash and a pause on the ${engine} engine`, () => {
    const faults = ['--fault=crash node=holder after=5 for=100ms', '--fault=pause node=holder after=20 for=200ms'];
    const result = json([...wordsOf(`run --engine ${engine} --nodes 3 --entries 15 --recovery regroup`), ...faults]);
    assert.deepEqual(result.properties, allHold);
    assert.deepEqual(
      result.faults.map(({ fired }) => fired),
      [1, 1],
    );
  });
}

test("run takes a user's protocol and local lock", () => {
  const result = json('run --protocol .\\mine.ts --local-lock my-lock.ts --nodes 2 --threads 2 --entries 5');
  assert.deepEqual([result.properties, result.entries], [allHold, 20]);
});

test('run takes a timed protocol', () => {
  assert.equal(json('run --protocol paxos-lease --nodes 3 --entries 2').properties.exclusion, 'holds');
});

test("run starts, crashes and restarts a lock client's server", () => {
  write(
    'client.mjs',
    `import { connect } from 'node:net';
    const server = "net.createServer((socket) => socket.on('error', () => {}).end('go')).listen(+process.argv[1], '127.0.0.1')";
    const ask = (address) => new Promise((resolve, reject) => {
      connect(address).on('data', () => resolve()).on('error', reject).on('close', reject);
    });
    export default {
      name: 'asks',
      servers: { hub: { command: ({ port }) => [process.execPath, '-e', server, port] } },
      connect: async ({ servers }) => ({ acquire: () => ask(servers.hub), release: async () => {} }),
    };`,
  );
  const result = json([
    'run',
    '--protocol=client.mjs',
    '--nodes=1',
    '--entries=9',
    '--fault=crash node=hub after=2 for=10ms',
  ]);
  assert.deepEqual([result.properties, result.entries, result.faults[0].fired], [allHold, 9, 1]);
});

test('check takes a program that speaks the line protocol', () => {
  write(
    'selfish.cjs',
    `require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
      const { event } = JSON.parse(line);
      const effects = event === 'request' ? [{ do: 'enter' }] : [];
      process.stdout.write(JSON.stringify(event === 'describe' ? { name: 'selfish' } : { state: {}, effects }) + '\\r\\n');
    });`,
  );
  assert.equal(json(['check', `exec:"${process.execPath}" selfish.cjs`], 1).properties.exclusion, 'violated');
});

test("check takes built-in algorithms and users' files", () => {
  for (const name of ['raymond', 'peterson', 'mine.ts', 'my-lock.ts']) {
    assert.equal(json(['check', name]).properties.exclusion, 'holds');
  }
  assert.equal(json('check my-lock.ts --memory tso', 1).properties.exclusion, 'violated');
});

test('check takes a folder, and writes JUnit XML', () => {
  mkdirSync(join(cwd, 'class'));
  const files = { 'a.ts': protocol, 'b.ts': brokenProtocol, 'c.ts': lock, 'd.mjs': 'process.exit(1)' };
  for (const [name, text] of Object.entries(files)) write(join('class', name), text);
  const { rows } = json('check class --entries 1 --junit marks.xml', 1);
  assert.deepEqual(
    rows.map(({ properties }) => properties?.exclusion),
    ['holds', 'violated', 'holds', undefined],
  );
  assert.match(read('marks.xml'), /tests="4" failures="1" errors="1"/);
});

test('hunt finds a deadlock', () => {
  assert.equal(json('hunt --protocol maekawa-naive --seed 1', 1).properties.progress, 'violated');
});

test("threads runs a built-in lock and a user's", () => {
  for (const name of ['mutex', 'my-lock.ts'])
    assert.match(mutexlab(['threads', name, '--entries=500']).stdout, /exclusion holds/);
});

test('compare, report, export and playground write their files', () => {
  assert.equal(json('compare --protocols central,mine.ts --nodes 2,3 --engine sim --out table').rows.length, 4);
  assert.match(mutexlab('export table --format svg').stdout, /<svg/);
  mutexlab('run --engine sim --entries 3 --out single');
  mutexlab('report single');
  mutexlab('playground --out playground.html');
  for (const page of ['table/report.html', 'single/report.html', 'playground.html'])
    assert.match(read(page), /<script/);
});

for (const out of ['plain', "Zoë's runs (new) & old"]) {
  test(`a printed replay command works in cmd.exe, in the folder "${out}"`, () => {
    write(`${out}.ts`, lock.replace('turn.store(other)', 'turn.store(me)'));
    for (const [index, target] of ['maekawa-naive', `${out}.ts`].entries()) {
      const { stdout } = mutexlab(['check', target, '--out', join(out, String(index))], 1);
      const [command] = /mutexlab run .*/.exec(stdout);
      const replay = spawnSync(`${command} --json`, { ...options, shell: 'cmd.exe' });
      assert.equal(replay.status, 0, `${command}\n${replay.stderr}`);
      assert.ok(Object.values(JSON.parse(replay.stdout).properties).includes('violated'));
    }
  });
}

test('up, status and fault work together', async (context) => {
  const child = spawn(process.execPath, [bin, ...wordsOf('up --nodes 3 --recovery regroup')], { cwd });
  const closed = once(child, 'close');
  context.after(() => child.kill() && closed);
  await Promise.race([once(child.stdout, 'data'), closed]);
  const pids = json('status').nodes.map(({ pid }) => pid);

  await context.test('a node that is killed from outside counts as a crash', async () => {
    execFileSync('taskkill', ['/f', '/pid', String(pids[1])]);
    await until(() => json('status').epochs.at(-1)?.members.join() === 'n0,n2');
    const { entries, nodes, warnings } = json('status');
    assert.equal(nodes[1].state, 'dead');
    assert.match(warnings.join(), /n1 .*was killed, but not by a fault/);
    await until(() => json('status').entries > entries);
  });

  await context.test('no node outlives a killed coordinator, not even a paused one', async () => {
    mutexlab('fault pause node=n2');
    await until(() => json('status').nodes[2].state === 'paused');
    assert.deepEqual(pids.map(isAlive), [true, false, true]);
    child.kill();
    await until(() => !pids.some(isAlive));
  });
});

test('a node that fails by itself does not count as a crash', () => {
  for (const status of [0, 1]) {
    write('quits.mjs', `export default () => process.exit(${status});`);
    mutexlab('run --nodes 2 --recovery regroup --work quits.mjs', 3);
  }
});

test("an error in a user's file names the file and the line", () => {
  const failing = "throw new Error('oops');";
  const cases = [
    ['syntax', protocol, 'node.enter();', 'node.enter(;', 2, ['check']],
    [
      'handler',
      protocol,
      'node.enter();',
      failing,
      3,
      ['check', 'run --nodes=2 --protocol', 'run --engine=sim --protocol'],
    ],
    ['thread', lock, 'flag[me].store(0);', failing, 3, ['check', 'threads']],
  ];
  for (const [name, text, before, replacement, status, commands] of cases) {
    const file = `bad (${name}).ts`;
    const line = text.split('\n').findLastIndex((each) => each.includes(before)) + 1;
    write(file, text.replace(` ${before}\r`, ` ${replacement}\r`));
    for (const command of commands) {
      const { printed } = mutexlab([...wordsOf(command), file], status);
      // A handler's error names the protocol, and then the line in its file.
      const place = name === 'handler' ? `(line ${line})` : `${file}:${line}`;
      assert.ok(printed.includes(place), `${command} did not name ${place}:\n${printed}`);
    }
  }
});

test('an error in an imported file names that file and the line', () => {
  mkdirSync(join(cwd, 'lib (mine)'));
  write('lib (mine)/helper.ts', "export function fail(): void {\r\n  throw new Error('oops');\r\n}\r\n");
  write('imports.ts', `import { fail } from './lib (mine)/helper';\n${protocol.replace('node.enter();', 'fail();')}`);
  assert.match(mutexlab('check imports.ts', 3).printed, /helper\.ts:2\b|line 2 of .*helper\.ts/);
});

for (const threads of [1, 2]) {
  test(`a hold of 1 ms takes about 1 ms, with --threads ${threads}`, (context) => {
    mutexlab(`run --nodes 2 --threads ${threads} --entries 50 --hold 1ms --out hold-${threads}`);
    const events = mutexlab(`export hold-${threads} --format jsonl`).stdout.trim().split('\n').map(JSON.parse);
    const timesOf = (wanted) => events.filter(({ kind }) => kind === wanted).map(({ atUs }) => atUs / 1000);
    const exits = timesOf('exit');
    const holdsMs = timesOf('enter').map((atMs, index) => exits[index] - atMs);
    const medianMs = holdsMs.sort((a, b) => a - b)[holdsMs.length / 2];
    context.diagnostic(`the median is ${medianMs.toFixed(2)} ms`);
    // A hold that waits for the system's tick takes 10 ms or more. The margin is for a busy machine.
    assert.ok(medianMs > 0.9 && medianMs < 5, `the median is ${medianMs} ms`);
  });
}

test('the commands above have left nothing in the temporary folder', () => {
  assert.deepEqual(
    readdirSync(temporary).filter((name) => !name.startsWith('mutexlab-clusters-')),
    [],
  );
});
