import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkTarget } from '../../dist/coordinator/check/dispatch/check-target.js';
import { loadCheckTarget } from '../../dist/coordinator/scenario/check-target.js';
import central from '../../dist/shared/protocols/central.js';
import { allHold, check as checkObject, full, long, sampled } from '../support/checking.ts';
import { mutexlab, mutexlabJson, scratch } from '../support/cli.ts';
import { engines, replayAll } from '../support/run.ts';

/** A correct lock in which a refused node tries again later. Each part is one line, and can be replaced. */
function polling(parts = {}, folder = scratch()) {
  const { top, init, request, release, onTry, onFree, onNo, onYes, more } = {
    top: '',
    init: 'return { busy: false };',
    request: "node.send(0, { type: 'try' });",
    release: "node.send(0, { type: 'free' });",
    onTry: "node.send(from, { type: state.busy ? 'no' : 'yes' }); state.busy = true;",
    onFree: 'state.busy = false;',
    onNo: "node.setTimer('again', 10);",
    onYes: 'node.enter();',
    more: '',
    ...parts,
  };
  const file = join(folder, 'polling.mjs');
  const source = `${top}
export default { name: 'polling', ${more}
  init(node) { ${init} },
  request(state, node) { ${request} },
  release(state, node) { ${release} },
  timer(state, node) { node.send(0, { type: 'try' }); },
  receive(state, node, from, message) {
    if (message.type === 'try') { ${onTry} }
    if (message.type === 'free') { ${onFree} }
    if (message.type === 'no') { ${onNo} }
    if (message.type === 'yes') { ${onYes} }
  },
};`;
  writeFileSync(file, source);
  return file;
}

async function check(file, settings = {}) {
  return checkTarget(await loadCheckTarget(file), { nodes: 2, ...settings });
}

test('a variable of the module is part of the state, and each step names its line', async () => {
  const report = await check(
    polling({
      top: 'let wasInside = false;',
      request: "if (wasInside) node.enter(); else node.send(0, { type: 'try' });",
      onYes: 'wasInside = true; node.enter();',
    }),
  );
  const steps = report.counterexamples[0].stem.join('\n');
  expect(report.properties.exclusion).toBe('violated');
  expect(steps).toContain('wasInside (polling.mjs:1) false → true');
  expect(steps).toMatch(/busy false → true; sends yes to n1 \(polling\.mjs:8\)/);
  expect(steps).toMatch(/ENTERS \(polling\.mjs:4\)/);
  await replayAll(report);
});

test.each([
  ['a Set', '', 'new Set()', 'state.held.size > 0', 'state.held.add(0)', 'state.held.clear()'],
  ['a Map', '', 'new Map()', 'state.held.has(0)', 'state.held.set(0, 1)', 'state.held.delete(0)'],
  [
    'an instance of a class',
    'class Flag { #up = false; get up() { return this.#up; } set(up) { this.#up = up; } }',
    'new Flag()',
    'state.held.up',
    'state.held.set(true)',
    'state.held.set(false)',
  ],
])('a state that holds %s has the same states as a plain one', async (_kind, top, empty, isHeld, take, free) => {
  const onTry = `node.send(from, { type: ${isHeld} ? 'no' : 'yes' }); ${take};`;
  const parts = { top, init: `return { held: ${empty} };`, onTry, onFree: `${free};` };
  const [plain, rich] = [await check(polling()), await check(polling(parts))];
  expect([rich.properties, rich.states]).toEqual([allHold, plain.states]);
  expect((await check(polling({ ...parts, onFree: '' }))).properties.progress).toBe('violated');
});

describe('random numbers', () => {
  test.each(['Math.random()', 'node.random()'])('%s may set the length of a timer', async (call) => {
    const report = await check(polling({ onNo: `node.setTimer('again', 1 + ${call} * 20);` }));
    expect([report.properties, report.states]).toEqual([allHold, (await check(polling())).states]);
  });

  test.each([
    'if (Math.random() < 0.001) node.enter();',
    'if (Math.floor(Math.random() * 100) === 37) node.enter();',
    'state.drawn = Math.random();',
    "node.send(1, { type: 'noise', id: Math.random() });",
  ])('"%s" is refused with its line', async (onNo) => {
    const { properties, failure, counterexamples } = await check(polling({ onNo }));
    expect([properties.exclusion, counterexamples]).toEqual(['unknown', []]);
    expect(failure).toContain('uses Math.random() at polling.mjs:10 for more than the length of a timer');
  });

  test.each(long ? engines : ['sim'])(
    'with time, a counterexample fixes the numbers that it needs, on %s',
    async (engine) => {
      // The arbiter takes the lock back after 10 to 40 ms.
      const file = polling({
        more: 'timed: true,',
        onTry:
          "node.send(from, { type: state.busy ? 'no' : 'yes' }); if (!state.busy) node.setTimer('expiry', 40 - 30 * node.random()); state.busy = true;",
        onNo: "node.setTimer('again', 20 + 20 * node.random());",
        onFree: "state.busy = false; node.clearTimer('expiry');",
      });
      const timer = "timer(state, node, name) { if (name === 'expiry') state.busy = false; else";
      writeFileSync(file, readFileSync(file, 'utf8').replace('timer(state, node) {', timer));
      const settings = { nodes: 3, askers: 2, entries: 1, maxDelay: '0' };
      expect((await check(file, { ...settings, maxHold: '0' })).properties.exclusion).toBe('holds');
      const report = await check(file, { ...settings, maxHold: '10ms' });
      expect(report.counterexamples[0].scenario.steps).toContainEqual(
        expect.stringMatching(/^random node=n0 value=0\.9999/),
      );
      await replayAll(report, engine);
    },
  );
});

describe('the clock', () => {
  const expiring = {
    init: 'return { until: 0 };',
    onTry:
      "const isFree = Date.now() >= state.until; if (isFree) state.until = Date.now() + 30; node.send(from, { type: isFree ? 'yes' : 'no' });",
    onFree: '',
  };
  const timed = { entries: 1, maxDelay: '10ms', maxTime: '60ms' };

  test.each([
    [{}, 'add --max-delay and --max-time'],
    [{ maxDelay: '10ms' }, 'add --max-time'],
    [{ ...timed, maxDrift: 0.1 }, '--max-drift can only be searched for timers'],
  ])('with %j, Date.now() is refused with its line', async (settings, advice) => {
    const { properties, failure, counterexamples } = await check(polling(expiring), settings);
    expect([properties.exclusion, counterexamples]).toEqual(['unknown', []]);
    expect(failure).toMatch(/read the clock with Date\.now\(\).*\(line 8\)/);
    expect(failure).toContain(advice);
  });

  test.each(sampled(1, engines))(
    'with a horizon it is searched, and the counterexample replays on %s',
    async (engine) => {
      const file = polling(expiring);
      expect((await check(file, { ...timed, maxHold: '10ms' })).properties).toEqual({ exclusion: 'holds' });
      await replayAll(await check(file, { ...timed, maxHold: '20ms' }), engine);
    },
  );
});

test('with time, starvation is found, and its loop replays', async () => {
  const report = await check(polling(), { entries: 'forever', maxDelay: '10ms', maxHold: '10ms' });
  expect(report.properties).toEqual({ ...allHold, eventualEntry: 'violated' });
  expect(report.counterexamples[0].scenario.steps).toContain('loop fairness=weak');
  await replayAll(report);
});

test('a token that is minted at every start is unsafe under a restart, unless storage remembers it', async () => {
  const minting = (isFirst) =>
    polling({
      init: `const isFirst = ${isFirst}; node.store(true); return { busy: !isFirst };`,
      request: "state.waiting = true; node.send(0, { type: 'try' });",
      onYes: 'if (state.waiting) node.enter(); state.waiting = false;',
    });
  const settings = { nodes: 3, entries: 1, faults: 'restart:1' };
  expect((await check(minting('node.stored === null'), settings)).properties.exclusion).toBe('holds');
  const forgetful = await check(minting('true'), settings);
  expect(forgetful.properties.exclusion).toBe('violated');
  await replayAll(forgetful);
});

describe('the invariant of a protocol', () => {
  const counting = (test) => ({
    init: 'return { busy: false, served: new Set() };',
    onFree: 'state.busy = false; state.served.add(from);',
    more: `invariant: (states) => ${test},`,
  });

  test.each(sampled(1, engines))('is tested in every state, and its counterexample replays on %s', async (engine) => {
    expect((await check(polling(counting('states[1].served.size === 0')))).properties).toEqual({
      ...allHold,
      invariant: 'holds',
    });
    const report = await check(polling(counting('!states[0].served.has(1)')));
    expect(report.properties).toEqual({ ...allHold, invariant: 'violated' });
    await replayAll(report, engine);
  });

  test('is given the nodes that are up', async () => {
    const file = polling(counting('states.length === 2'));
    expect((await check(file, { entries: 1, faults: 'crash:1' })).counterexamples[0].stem).toEqual(['n0 CRASHES']);
  });

  test.each([
    ['states[5].busy', 'the invariant failed'],
    ['undefined', 'must return true or false'],
  ])('"%s" gives no verdict on it', async (test, message) => {
    const { properties, failure } = await check(polling(counting(test)));
    expect([properties.invariant, failure]).toEqual(['unknown', expect.stringContaining(message)]);
  });
});

describe('state that the search cannot see', () => {
  /** An object has no loader to capture its variables. Each node counts its requests in one that belongs to its port. */
  function counting(onRequest) {
    const requests = new WeakMap();
    const request = (state, node) => {
      requests.set(node, (requests.get(node) ?? 0) + 1);
      onRequest(requests.get(node), state, node);
    };
    return { ...central, name: 'counting', request };
  }

  test('a counterexample that fresh code does not repeat is not shown', async () => {
    const protocol = counting((count, state, node) => (count > 2 ? node.enter() : central.request(state, node)));
    const { properties, counterexamples, failure } = await checkObject(protocol, { nodes: 2, entries: 2 });
    expect([properties.exclusion, counterexamples, failure]).toEqual([
      'unknown',
      [],
      expect.stringContaining('on a fresh start'),
    ]);
  });

  test('nor is "holds"', async () => {
    let starts = 0;
    const init = (node) => {
      starts++;
      return central.init(node);
    };
    // The search starts each of its two nodes twice, so only a replay sees the other behaviour.
    const request = (state, node) => (starts > 4 ? node.enter() : central.request(state, node));
    const { properties, failure } = await checkObject(
      { ...central, name: 'late', init, request },
      { nodes: 2, entries: 1 },
    );
    expect([Object.values(properties), failure]).toEqual([
      Array(4).fill('unknown'),
      expect.stringContaining('on a fresh start'),
    ]);
  });
});

test('a clean check gives the worst overtaking, and says what it cannot show and has not tried', async () => {
  const { status, stdout } = await mutexlab(['check', polling(), '--entries', '3', '--nodes', '2']);
  expect([status, stdout.split('\n').slice(3, 6)]).toEqual([
    0,
    [
      'Worst overtaking: 3',
      expect.stringContaining('Limited entries cannot show starvation'),
      'Not tried: --entries forever, --links unordered, --faults drop:1,duplicate:1,crash:1,restart:1.',
    ],
  ]);
  const overtaking = async (name, entries) => (await checkObject(name, { nodes: 2, entries })).findings.json.overtaking;
  expect([await overtaking('ricart-agrawala', 4), await overtaking('central', 'forever')]).toEqual([2, 'unbounded']);
});

test.runIf(full)(
  'each violated property has its own file, which still replays after the project has moved',
  async () => {
    const parent = scratch();
    const cwd = scratch();
    polling({ onFree: '', more: 'capacity: 2,' }, cwd);
    const { json, stderr } = await mutexlabJson(['check', 'polling.mjs', '--nodes', '2', '--out', 'found'], { cwd });
    expect(json.counterexamples.map(({ property, file }) => [property, file])).toEqual([
      ['progress', json.counterexample],
      ['independence', join('found', 'counterexample-2.yaml')],
      ['eventualEntry', join('found', 'counterexample-3.yaml')],
    ]);
    expect([json.warnings, stderr]).toEqual([
      [expect.stringContaining('capacity')],
      expect.stringContaining('capacity'),
    ]);
    renameSync(cwd, join(parent, 'moved'));
    expect((await mutexlab(['run', join('moved', json.counterexamples[2].file)], { cwd: parent })).status).toBe(0);
  },
);

test('a step shows a change as old and new', async () => {
  const { counterexamples } = await checkObject('ricart-agrawala-forgetful', { entries: 1 });
  expect(counterexamples[0].stem).toContainEqual(expect.stringContaining('highest 2 → 1'));
});

test('a search that gives up names a size that fits', async () => {
  const { explanation } = await checkObject('ricart-agrawala', {
    nodes: 4,
    entries: 1,
    maxStates: 5000,
    suggestsSize: true,
  });
  expect(explanation.at(-1)).toBe('A size that fits: --nodes 3 --entries 1.');
});
