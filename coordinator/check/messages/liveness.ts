// What progress, independence and eventual entry mean for a protocol, and how a violation is put in words.

import { counted, listed, nodeName } from '../../../shared/util/format.ts';
import type { Graph } from '../search/graph.ts';
import type { LivenessCondition } from '../search/liveness-conditions.ts';
import { mostSteps } from '../search/paths.ts';
import { askersOf } from './bounds.ts';
import { enters, flags, moveOf, moves } from './labels.ts';
import type { MessageModel } from './model.ts';
import { type Path, passesTime } from './path.ts';

export const livenessProperties = ['progress', 'independence', 'eventualEntry'] as const;

/** With `withoutChance`, a loop may have no step that draws a random number, since it cannot count on the same draw. */
export function livenessConditionsOf(model: MessageModel, withoutChance: boolean): LivenessCondition[] {
  const banned = withoutChance ? flags.random : 0;
  const step = model.time && ((label: number): boolean => moveOf(label) !== moves.cut && (label & banned) === 0);
  const noEntry = (label: number): boolean => !enters(label) && (step?.(label) ?? true);
  const isAlone = (state: Int32Array): boolean =>
    model.countIn(state, 'waiting') + model.countIn(state, 'inside') === 1;
  const conditions: LivenessCondition[] = [
    { property: 'progress', subgraph: { state: (state) => model.countIn(state, 'waiting') > 0, step: noEntry } },
  ];
  for (const victim of askersOf(model.bounds)) {
    const waits = (state: Int32Array): boolean => model.phase(state, victim) === 'waiting';
    const entry: LivenessCondition = { property: 'eventualEntry', victim, subgraph: { state: waits, step } };
    const waitsAlone = (state: Int32Array): boolean => waits(state) && isAlone(state);
    conditions.push({ property: 'independence', victim, subgraph: { state: waitsAlone, step }, within: entry }, entry);
  }
  return conditions;
}

export function explainLiveness(model: MessageModel, { property, victim }: LivenessCondition, path: Path): string {
  const state = path.stem.at(-1)?.after ?? model.initial;
  const victims = victim === undefined ? model.nodesIn(state, 'waiting') : [victim];
  const who = `${listed(victims.map(nodeName))} ${victims.length === 1 ? 'waits' : 'wait'} for ever`;
  if (property === 'independence') return `${who}, although no other node wants the lock.`;
  const loop = path.loop.filter((event) => !passesTime(event));
  if (loop.length > 0) {
    const entries = loop.filter(({ call }) => call?.transition.entered).length;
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

/** The most entries that others can make during one wait, counted from the request. The graph must be complete. */
export function worstOvertaking(model: MessageModel, graph: Graph): number {
  const { entries } = model.bounds;
  const askers = askersOf(model.bounds);
  const most = entries === 'forever' ? Number.POSITIVE_INFINITY : (askers.length - 1) * entries;
  // The node with the highest id loses most ties, so trying it first often saves trying the others.
  const waits = askers.toReversed().map((victim) => ({
    state: (state: Int32Array): boolean => model.phase(state, victim) === 'waiting',
  }));
  return mostSteps(graph, waits, enters, most);
}
