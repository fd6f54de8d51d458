import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Liveness } from '../../coordinator/check/search/liveness.ts';
import { optional } from '../../coordinator/check/search/model.ts';
import { countHistories, mostSteps } from '../../coordinator/check/search/paths.ts';
import { explainEnd, search } from '../../coordinator/check/search/search.ts';
import { hashWords, StateSet } from '../../coordinator/check/search/state-set.ts';
import { fairnesses } from '../../shared/fairness/fairness-obligations.ts';
import { NoVerdictError } from '../../shared/util/errors.ts';

/** Edges are [from, to, actor]; a label is an edge's index. */
function modelOf(edges) {
  return {
    initial: Int32Array.of(0),
    expand: ([at], emit) => edges.forEach(([from, to], label) => void (from === at && emit(Int32Array.of(to), label))),
    actorOf: (label) => edges[label][2],
  };
}

function counters(count, steps) {
  return {
    initial: new Int32Array(count),
    expand(state, emit) {
      for (let actor = 0; actor < count; actor++)
        if (state[actor] < steps) emit(state.with(actor, state[actor] + 1), actor);
    },
    actorOf: (label) => label,
  };
}

test('states with one hash stay distinct', () => {
  const twins = [-1, -2, -3].map((word) => Int32Array.of(word, hashWords(Int32Array.of(word))));
  expect(new Set(twins.map((state) => hashWords(state))).size).toBe(1);
  const set = new StateSet(2);
  expect([...twins, ...twins].map((state) => set.add(state))).toEqual([0, 1, 2, 0, 1, 2]);
});

test('states come back as they were added, however often their packing widens', () => {
  const word = fc.oneof(fc.nat(3), fc.nat(70_000), fc.integer());
  const property = fc.property(fc.array(fc.tuple(word, fc.nat(1), word, word), { maxLength: 60 }), (states) => {
    const set = new StateSet(4);
    const numbers = states.map((state) => set.add(Int32Array.from(state)));
    expect(set.size).toBe(new Set(states.map(String)).size);
    expect(numbers.map((number) => [...set.read(number, new Int32Array(4))])).toEqual(states);
    expect(states.map((state) => set.add(Int32Array.from(state)))).toEqual(numbers);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('every state is found once, by a shortest path', async () => {
  const { graph, end } = await search(counters(3, 29));
  expect([graph.size, end.reason]).toEqual([27_000, 'complete']);
  const path = graph.pathTo(graph.find((state) => state[0] === 4 && state[2] === 7));
  expect(path.map(({ label }) => label)).toEqual([0, 0, 0, 0, 2, 2, 2, 2, 2, 2, 2]);
  expect(graph.deadEnds().map((state) => [...graph.state(state)])).toEqual([[29, 29, 29]]);
});

test('a search cut short says why, and takes no frontier state for a dead end', async () => {
  const cut = await search(counters(2, 1e9), { maxStates: 100 });
  expect(explainEnd(cut)).toMatch(/--max-states/);
  expect(new Liveness(cut.graph, 'weak').fairRunIn({})).toBeUndefined();
  expect((await search(counters(2, 9), { maxStates: 100 })).end.reason).toBe('complete');

  const controller = new AbortController();
  const options = { maxStates: 1e9, signal: controller.signal, onProgress: () => controller.abort() };
  expect((await search(counters(2, 1e9), options)).end.reason).toBe('interrupted');
});

test('a model that fails keeps the path to the failure', async () => {
  const model = counters(1, 9);
  const expand = (state, emit) => {
    if (state[0] === 3) throw new NoVerdictError('broken');
    model.expand(state, emit);
  };
  const { graph, end } = await search({ ...model, expand });
  expect([end.reason, graph.complete, graph.pathTo(end.state).length]).toEqual(['failed', false, 3]);
});

test('labels keep their values when one needs more than 16 bits', async () => {
  const labels = [1, 65_535, 65_536, 2, 2 ** 30];
  const expand = ([at], emit) => at < labels.length && emit(Int32Array.of(at + 1), labels[at]);
  const { graph } = await search({ initial: Int32Array.of(0), expand, actorOf: () => 0 });
  expect(graph.pathTo(labels.length).map(({ label }) => label)).toEqual(labels);
});

test('histories and counted steps', async () => {
  expect(countHistories((await search(counters(3, 2))).graph)).toBe(90n);
  const { graph } = await search(counters(2, 4));
  expect(countHistories(graph)).toBe(70n);
  expect(mostSteps(graph, [{ state: (state) => state[1] >= 1 }], (label) => label === 1)).toBe(3);
  const ring = await search(
    modelOf([
      [0, 1, 0],
      [1, 0, 0],
      [1, 2, 1],
    ]),
  );
  expect(countHistories(ring.graph)).toBeUndefined();
  expect([0, 2].map((counted) => mostSteps(ring.graph, [{}], (label) => label === counted))).toEqual([Infinity, 1]);
});

function isFair(edges, taken, fairness) {
  const states = taken.map(([from]) => from);
  return [0, 1, 2].every((actor) => {
    const enabled = (state) => edges.some(([from, , owner]) => from === state && owner === actor);
    const owed = { none: false, weak: states.every(enabled), strong: states.some(enabled) }[fairness];
    return !owed || taken.some(([, , owner]) => owner === actor);
  });
}

function reachable(edges, start) {
  const seen = new Set([start]);
  for (const state of seen) for (const [from, to] of edges) if (from === state) seen.add(to);
  return seen;
}

test('fair runs agree with trying every set of edges', async () => {
  const node = fc.integer({ min: 0, max: 3 });
  const edge = fc.tuple(node, node, fc.integer({ min: optional, max: 2 }));
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(edge, { minLength: 5, maxLength: 8 }), node, async (edges, banned) => {
    const { graph } = await search(modelOf(edges));
    const inside = [...reachable(edges, 0)].filter((state) => state !== banned);
    const allowed = edges.filter(([from, to], label) => label !== 0 && inside.includes(from) && inside.includes(to));
    const cycles = Array.from({ length: 2 ** allowed.length }, (_, bits) =>
      allowed.filter((_, i) => bits & (1 << i)),
    ).filter((set) => set.length > 0 && set.every(([, to]) => set.every(([from]) => reachable(set, to).has(from))));
    const stuck = (state) => !edges.some(([from, , actor]) => from === state && actor !== optional);
    const found = fairnesses.map((fairness) => {
      const subgraph = { state: ([at]) => at !== banned, step: (label) => label !== 0 };
      const lasso = new Liveness(graph, fairness).fairRunIn(subgraph);
      expect(lasso !== undefined).toBe(inside.some(stuck) || cycles.some((set) => isFair(edges, set, fairness)));
      if (lasso === undefined) return false;
      const [stem, loop] = [lasso.stem, lasso.loop].map((steps) => steps.map(({ label }) => edges[label]));
      const entry = stem.at(-1)?.[1] ?? 0;
      const end = [...stem, ...loop].reduce((at, [from, to]) => (at === from ? to : Number.NaN), 0);
      expect(end).toBe(entry);
      expect(loop.every((step) => allowed.includes(step))).toBe(true);
      expect(loop.length === 0 ? stuck(entry) : isFair(edges, loop, fairness)).toBe(true);
      return true;
    });
    outcomes.add(found.join());
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
  expect(outcomes.size).toBe(4);
});

test('counted steps agree with following every walk', async () => {
  const node = fc.integer({ min: 0, max: 5 });
  const outcomes = new Set();
  const edgeLists = fc.array(fc.tuple(node, node, fc.nat(2)), { minLength: 4, maxLength: 12 });
  const property = fc.asyncProperty(edgeLists, node, async (edges, banned) => {
    const { graph } = await search(modelOf(edges));
    const inside = [...reachable(edges, 0)].filter((state) => state !== banned);
    const allowed = edges.filter(([from, to], label) => label !== 1 && inside.includes(from) && inside.includes(to));
    // A walk with more counted steps than there are states has gone round a cycle that has one.
    const most = new Array(6).fill(0);
    for (let round = 0; round < 50; round++) {
      for (const [from, to, actor] of allowed) most[from] = Math.max(most[from], most[to] + (actor === 0 ? 1 : 0));
    }
    const expected = Math.max(...most) > 6 ? Infinity : Math.max(...most);
    const subgraph = { state: ([at]) => at !== banned, step: (label) => label !== 1 };
    expect(mostSteps(graph, [subgraph], (label) => edges[label][2] === 0)).toBe(expected);
    outcomes.add(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 600 });
  expect([...outcomes]).toEqual(expect.arrayContaining([0, 1, 2, Infinity]));
});
