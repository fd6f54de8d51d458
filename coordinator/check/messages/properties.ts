// What each property means for a protocol, and how its violation is put in words.
import { counted, listed, nodeName } from '../../../shared/util/format.ts';
import type { Graph } from '../search/graph.ts';
import type { LivenessCondition } from '../search/liveness-conditions.ts';
import type { Lasso } from '../search/model.ts';
import { enters, type MessageModel } from './model.ts';
import type { Phase } from './transition-cache.ts';

function countIn(model: MessageModel, state: Int32Array, phase: Phase): number {
  let count = 0;
  for (let node = 0; node < model.bounds.nodes; node++) if (model.phase(state, node) === phase) count++;
  return count;
}

function nodesIn(model: MessageModel, state: Int32Array, phase: Phase): number[] {
  return [...Array(model.bounds.nodes).keys()].filter((node) => model.phase(state, node) === phase);
}

/** Looks at each state of a growing graph once. */
export class OverlapWatch {
  private seen = 0;
  private first: number | undefined;

  constructor(private readonly model: MessageModel) {}

  firstIn(graph: Graph): number | undefined {
    this.first ??= graph.find((state) => countIn(this.model, state, 'inside') > 1, this.seen);
    this.seen = graph.size;
    return this.first;
  }
}

export function explainOverlap(model: MessageModel, state: Int32Array, steps: number): string {
  return `${listed(nodesIn(model, state, 'inside').map(nodeName))} are inside together after ${counted(steps, 'step')}.`;
}

export function livenessConditionsOf(model: MessageModel): LivenessCondition[] {
  const noEntry = (label: number): boolean => !enters(label);
  const isAlone = (state: Int32Array): boolean =>
    countIn(model, state, 'waiting') + countIn(model, state, 'inside') === 1;
  const traps: LivenessCondition[] = [
    { property: 'progress', subgraph: { state: (state) => countIn(model, state, 'waiting') > 0, step: noEntry } },
  ];
  for (let victim = 0; victim < model.bounds.nodes; victim++) {
    const waits = (state: Int32Array): boolean => model.phase(state, victim) === 'waiting';
    traps.push(
      { property: 'independence', victim, subgraph: { state: (state) => waits(state) && isAlone(state) } },
      { property: 'eventualEntry', victim, subgraph: { state: waits } },
    );
  }
  return traps;
}

export function explainLiveness(
  model: MessageModel,
  graph: Graph,
  { property, victim }: LivenessCondition,
  { stem, loop }: Lasso,
): string {
  const state = graph.state(stem.at(-1)?.to ?? 0);
  const victims = victim === undefined ? nodesIn(model, state, 'waiting') : [victim];
  const who = `${listed(victims.map(nodeName))} ${victims.length === 1 ? 'waits' : 'wait'} for ever`;
  if (property === 'independence') return `${who}, although no other node wants the lock.`;
  if (loop.length > 0) {
    const entries = loop.filter(({ label }) => enters(label)).length;
    const others = entries === 0 ? 'nobody enters' : `others make ${counted(entries, 'entry', 'entries')}`;
    return `${who}, while a loop of ${counted(loop.length, 'step')} repeats in which ${others}.`;
  }
  if (property === 'eventualEntry') return `${who}.`;
  const needs = victims.flatMap((node) => {
    const awaited = model.transitions.view(model.localNumber(state, node)).waitingFor;
    const names = awaited.map(({ type, from }) => (from === undefined ? type : `${type} from ${nodeName(from)}`));
    return names.length === 0 ? [] : [` ${nodeName(node)} needs ${listed(names)}.`];
  });
  return `${who}: no message is on its way, and nobody is inside.${needs.join('')}`;
}
