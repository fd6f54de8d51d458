import { describe, expect, test } from 'vitest';
import { parseBudgets } from '../../../dist/coordinator/check/messages/bounds.js';
import { enters, moveNameOf } from '../../../dist/coordinator/check/messages/labels.js';
import { MessageModel } from '../../../dist/coordinator/check/messages/model.js';
import { Liveness } from '../../../dist/coordinator/check/search/liveness.js';
import { mostSteps } from '../../../dist/coordinator/check/search/paths.js';
import { search } from '../../../dist/coordinator/check/search/search.js';
import { builtInProtocol } from '../../../dist/shared/protocols/catalogue.js';
import maekawa from '../../../dist/shared/protocols/maekawa.js';
import misra from '../../../dist/shared/protocols/misra.js';
import { quorumOf } from '../../../dist/shared/protocols/quorums.js';
import ricartAgrawala from '../../../dist/shared/protocols/ricart-agrawala.js';
import { allHold, check, full, fullOnly, long, soundProtocols } from '../../support/checking.ts';

const stalls = { exclusion: 'holds', progress: 'violated' };
const overlaps = { exclusion: 'violated' };

describe.each(soundProtocols)('%s', (name) => {
  test.each([[1, 3], [2, 3], [3, long ? 2 : 1], ...(long && name !== 'misra' ? [[4, 1]] : [])])(
    'holds at %i nodes and %i entries',
    async (nodes, entries) => {
      expect((await check(name, { nodes, entries, maxStates: 3e7 })).properties).toEqual(allHold);
    },
  );

  test('stalls when messages are lost', async () => {
    expect((await check(name, { nodes: 2, entries: 1, faults: 'drop:2' })).properties).toMatchObject(stalls);
  });

  // A circulating token makes the sequence numbers grow for ever, so no search of it is complete.
  const recovered = builtInProtocol(name).circulates ? { exclusion: 'unknown', progress: 'unknown' } : allHold;
  test.each([
    ['retransmit', 'drop:1,duplicate:1'],
    ['regroup', 'crash:1,restart:1'],
  ])('has no fault under %s with %s', async (recovery, faults) => {
    const maxStates = recovered === allHold ? 1e6 : 1e4;
    expect((await check(name, { nodes: 2, entries: 1, recovery, faults, maxStates })).properties).toMatchObject(
      recovered,
    );
  });
});

test.each([
  ['ricart-agrawala', { links: 'unordered' }, allHold],
  ['ricart-agrawala', { entries: 1, faults: 'drop:1' }, stalls],
  ['ricart-agrawala', { entries: long ? 2 : 1, faults: 'duplicate:1', links: 'unordered' }, allHold],
  ['ricart-agrawala', { nodes: 2, faults: 'duplicate:2', links: 'unordered' }, allHold],
  ['ricart-agrawala', { entries: 1, faults: 'restart:1' }, overlaps],
  ['ricart-agrawala', { nodes: 2, faults: 'restart:1' }, stalls],
  ['ricart-agrawala-forgetful', { nodes: 2, entries: 5 }, allHold],
  ['ricart-agrawala-forgetful', { entries: 1 }, { ...allHold, ...overlaps }],
  ['suzuki-kasami', { links: 'unordered' }, allHold],
  ['suzuki-kasami', { entries: 1, faults: 'drop:1' }, stalls],
  ['suzuki-kasami', { faults: 'duplicate:1', maxStates: 2e4 }, overlaps],
  ['suzuki-kasami-queue', { links: 'unordered' }, allHold],
  ['suzuki-kasami-queue', { faults: 'duplicate:1', maxStates: 2e4 }, overlaps],
  ...fullOnly(['misra', { entries: 'forever', faults: 'drop:1' }, allHold]),
  ...fullOnly(['misra', { entries: 1, faults: 'drop:2' }, stalls]),
  ['misra', { entries: 1, links: 'unordered', maxStates: 5e4 }, overlaps],
  ['misra-zero', { entries: 1, maxStates: 5e4 }, overlaps],
  ['lamport', { nodes: 2, links: 'unordered' }, overlaps],
  ...fullOnly(['roucairol-carvalho', { links: 'unordered', entries: 3 }, allHold]),
  ['central', { nodes: 4, entries: 'forever', links: 'unordered' }, allHold],
  ['token-ring', { nodes: 4, entries: 'forever' }, allHold],
  ['raymond', { nodes: 5, entries: 'forever', links: 'unordered' }, allHold],
  ['naimi-trehel', { nodes: 4, entries: 'forever', links: 'unordered' }, allHold],
  ['maekawa', {}, allHold],
  ...fullOnly(['maekawa', { nodes: 4, entries: 1 }, allHold]),
  ['maekawa-naive', {}, { ...stalls, independence: 'holds' }],
])('%s with %j', async (name, options, verdicts) => {
  const report = await check(name, { nodes: 3, entries: 2, ...options });
  expect([report.properties, report.failure]).toMatchObject([verdicts, undefined]);
});

test('one duplicate breaks Ricart-Agrawala if it counts replies, or keeps a set but ignores the echo', async () => {
  const withReplies = (name, onReply) => ({
    ...ricartAgrawala,
    name,
    receive(state, node, from, message) {
      if (message.type === 'request') ricartAgrawala.receive(state, node, from, message);
      else ricartAgrawala.receive(state, node, onReply(state, from), { ...message, number: state.number });
    },
  });
  const counting = withReplies('counting', (state) => Math.max(0, state.missing.indexOf(true)));
  const unechoed = withReplies('unechoed', (_state, from) => from);
  for (const [protocol, size] of [
    [counting, { nodes: 3, entries: 1 }],
    [unechoed, { nodes: 2, entries: 2 }],
  ]) {
    expect((await check(protocol, size)).properties).toEqual(allHold);
    expect((await check(protocol, { ...size, faults: 'duplicate:1' })).properties).toMatchObject(overlaps);
  }
});

test.each([2, ...fullOnly(3), ...(long ? [4] : [])])(
  'Misra at %i nodes repairs any number of losses, one at a time',
  async (nodes) => {
    const faults = parseBudgets('drop:1');
    const model = new MessageModel(misra, { nodes, entries: 'forever', links: 'fifo', faults, recovery: 'none' });
    const held = [];
    const tokensIn = (state) =>
      [...state.subarray(0, -1)].flatMap((word, index) => {
        if (index >= nodes)
          return model.network.queues[word].messages.map((message) => model.network.messages[message].content.type);
        const local = model.localNumber(state, index);
        held[local] ??= model.transitions.view(local).tokens;
        return held[local];
      });
    const { graph } = await search({
      initial: model.initial,
      actorOf: (label) => model.actorOf(label),
      // The last word is the budget: one more loss whenever both tokens exist.
      expand: (state, emit) =>
        model.expand(state.with(-1, tokensIn(state).length - 1), (next, label) => emit(next.with(-1, 1), label)),
    });
    expect(graph.complete).toBe(true);
    const seen = new Set(Array.from({ length: graph.size }, (_, state) => tokensIn(graph.state(state)).sort().join()));
    expect([...seen].sort()).toEqual(['ping', 'ping,pong', 'pong']);
    const alone = { state: (state) => tokensIn(state).length === 1 };
    // The arrival after these, the (N+1)th, is the repair.
    expect(mostSteps(graph, [alone], (label) => moveNameOf(label) === 'deliver')).toBe(nodes);
    const starved = { state: (state) => model.phase(state, 1) === 'waiting', step: (label) => !enters(label) };
    const liveness = new Liveness(graph, 'weak');
    expect(liveness.fairRunIn(alone)).toBeUndefined();
    expect(liveness.fairRunIn(starved)).toBeUndefined();
  },
);

test('any two quorums meet, and they stay near √N', () => {
  for (let count = 1; count <= (long ? 600 : 130); count++) {
    const first = new Set(quorumOf(0, count));
    // All quorums are shifts of the first.
    const meets = (id) => quorumOf(id, count).some((voter) => first.has(voter));
    expect([...Array(count).keys()].filter((id) => !meets(id))).toEqual([]);
    expect(first.size).toBeLessThanOrEqual(Math.sqrt(1.5 * count) + 2);
  }
  expect([7, 13].map((count) => quorumOf(0, count).length)).toEqual([3, 4]);
});

test.runIf(full)('Maekawa deadlocks unless a request that loses first place is told that it failed', async () => {
  const silent = {
    ...maekawa,
    name: 'silent',
    receive(state, node, from, message) {
      const send = (to, sent) => (sent.type === 'failed' && to !== from ? undefined : node.send(to, sent));
      maekawa.receive(state, { ...node, send }, from, message);
    },
  };
  expect((await check(silent, { nodes: 4, entries: 1 })).properties).toMatchObject(stalls);
});
