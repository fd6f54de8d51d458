import { expect, test } from 'vitest';
import { parseBudgets } from '../../../dist/coordinator/check/messages/bounds.js';
import { Snapshot } from '../../../dist/coordinator/check/messages/snapshot.js';
import { builtInProtocol } from '../../../dist/shared/protocols/catalogue.js';
import central from '../../../dist/shared/protocols/central.js';
import { allHold, check, untimedProtocols } from '../../support/checking.ts';
import { plainSearch } from '../../support/plain-search.mjs';

test.each([
  ...untimedProtocols.filter((name) => name !== 'misra-zero').map((name) => [name, 2, 1, name !== 'misra']),
  ['ricart-agrawala-forgetful', 3, 0, false],
])(
  '%s at %i nodes has the states and the shortest overlap that a plain search finds',
  async (name, nodes, drops, unordered) => {
    const entries = nodes === 2 && name !== 'misra' ? 2 : 1;
    const plain = plainSearch(builtInProtocol(name), { nodes, entries, drops, unordered });
    const report = await check(name, {
      nodes,
      entries,
      faults: `drop:${drops}`,
      links: unordered ? 'unordered' : 'fifo',
    });
    const overlapDepth = report.properties.exclusion === 'violated' ? report.counterexamples[0].stem.length : null;
    expect({ states: report.states, overlapDepth }).toEqual(plain);
  },
);

test('a search cut short proves nothing, but keeps what it found', async () => {
  const endless = await check('ricart-agrawala', { entries: 'forever', maxStates: 2000 });
  expect(Object.values(endless.properties)).toEqual(Array(4).fill('unknown'));
  expect(endless.explanation).toEqual([expect.stringContaining('--max-states')]);
  const lossy = await check('ricart-agrawala', { entries: 'forever', faults: 'drop:1', maxStates: 5000 });
  expect(lossy.properties).toMatchObject({ exclusion: 'unknown', progress: 'violated' });
});

test('an interrupted check gives no verdict', async () => {
  const report = await check('central', { signal: AbortSignal.abort() });
  expect([report.properties.progress, report.explanation]).toEqual([
    'unknown',
    [expect.stringContaining('interrupted')],
  ]);
});

test('without fairness, a timer may fire for ever while nothing else happens', async () => {
  const restless = {
    ...central,
    name: 'restless',
    init(node) {
      node.setTimer('tick', 1);
      return central.init(node);
    },
    timer: (_state, node) => node.setTimer('tick', 1),
  };
  expect((await check(restless, { nodes: 2 })).properties).toEqual(allHold);
  expect((await check(restless, { nodes: 2, fairness: 'none' })).properties.progress).toBe('violated');
});

test('a protocol that needs others to ask violates independence', async () => {
  const turns = {
    name: 'turns',
    init: (node) => ({ turn: node.id === 0, waiting: false }),
    request: (state, node) => (state.turn ? node.enter() : Object.assign(state, { waiting: true })),
    release(state, node) {
      Object.assign(state, { turn: false, waiting: false });
      node.send((node.id + 1) % node.count, { type: 'turn' });
    },
    receive(state, node) {
      state.turn = true;
      if (state.waiting) node.enter();
    },
  };
  expect((await check(turns)).properties).toMatchObject({ exclusion: 'holds', independence: 'violated' });
});

test.each([
  [() => JSON.parse('{'), /receive handler of n0 failed on {"type":"request"} from n0: .*JSON/],
  [(_state, node) => node.send(7, { type: 'x' }), /sent to 7, but there is no such node/],
  [(_state, node) => [node.enter(), node.enter()], /enter\(\) with no request pending/],
])('a faulty handler is reported, with the steps to it (%#)', async (receive, message) => {
  const report = await check({ ...central, name: 'mine', receive });
  expect(report.failure).toMatch(message);
  expect([report.properties.exclusion, report.counterexamples[0].stem]).toEqual(['unknown', ['n0 asks for the lock']]);
});

let calls = 0;
test.each([
  [
    (state) => Object.assign(state, { seen: new Set() }),
    /handler of n0 left a state that is not plain data: found a Set/,
  ],
  [(state) => Object.assign(state, { calls: calls++ }), /acted in two ways on the same state and event/],
])(
  'what only a search must refuse is reported with its steps, but is no counterexample (%#)',
  async (receive, message) => {
    const { failure, properties, counterexamples, explanation } = await check({ ...central, name: 'mine', receive });
    expect(failure).toMatch(message);
    expect([properties.exclusion, counterexamples, explanation.slice(1)]).toEqual([
      'unknown',
      [],
      ['  1. n0 asks for the lock', failure],
    ]);
  },
);

test.each([
  [() => JSON.parse('{'), /init handler of n0 failed/],
  [() => ({ seen: new Set() }), /init handler of n0 left a state that is not plain data/],
])('a faulty init is reported like any other handler (%#)', async (init, message) => {
  const { properties, failure, explanation } = await check({ ...central, name: 'mine', init });
  expect(Object.values(properties)).toEqual(Array(4).fill('unknown'));
  expect([failure, explanation]).toEqual([expect.stringMatching(message), [failure]]);
});

test('a violation stands even if the protocol fails to describe its state', async () => {
  const protocol = { ...central, name: 'mine', request: (_state, node) => node.enter(), tokens: () => JSON.parse('{') };
  const { properties, counterexamples, failure, explanation } = await check(protocol, { nodes: 2, entries: 1 });
  expect([properties.exclusion, counterexamples[0].stem.length]).toEqual(['violated', 2]);
  expect([failure, explanation.at(-1)]).toEqual([expect.stringContaining('describing the state of n0'), failure]);
});

test('snapshots tell apart what JSON would confuse, and keep shared objects shared', () => {
  const shared = [1];
  const values = [
    null,
    undefined,
    Number.NaN,
    Infinity,
    0,
    -0,
    '0',
    'null',
    't',
    true,
    [],
    {},
    [[1], [1]],
    [shared, shared],
  ];
  expect(new Set(values.map((value) => new Snapshot({ value }).key)).size).toBe(values.length);
  const copy = new Snapshot([shared, shared]).copy();
  expect([copy[0] === copy[1], copy[0] === shared]).toEqual([true, false]);
});

test('budgets', () => {
  expect(parseBudgets(' drop:2, crash')).toEqual({ drop: 2, duplicate: 0, crash: 1, restart: 0 });
  expect(() => parseBudgets('dorp:1')).toThrow('Did you mean "drop"');
  expect(() => parseBudgets('drop:1,drop:2')).toThrow('twice');
  for (const text of ['drop:', 'drop:-1', 'drop:1.5', 'drop:101', 'drop:1:2'])
    expect(() => parseBudgets(text)).toThrow('drop:N');
});
