// Runs a path again on fresh instances of the user's code, from the start and with no saving or loading of states,
// as real nodes would. If any handler then acts differently, the search has missed some state and proves nothing.

import { repeatWithoutLimit } from '../../../shared/protocols/loaded-protocol.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import type { Graph } from '../search/graph.ts';
import type { CheckedNode, Effects, Environment } from './checked-node.ts';
import type { Places } from './counterexample-text.ts';
import type { MessageModel } from './model.ts';
import { type HandlerCall, type Path, type PathStep, pathOf } from './path.ts';
import { inputs } from './transition-cache.ts';

const sample = { paths: 30, steps: 200 };

/** Gives the lines of the sends and entries. It throws a `NoVerdictError` if the path does not replay. */
export async function replayFresh(model: MessageModel, path: Path, findsPlaces = true): Promise<Places> {
  const { transitions } = model;
  const places: Places = new Map();
  if (!transitions.isUserCode) return places;
  // The second round of a loop shows what the first has left behind.
  const events = [...path.stem, ...path.loop, ...path.loop];
  const calls = [...path.starts, ...events.flatMap(({ call }) => call ?? [])];
  const environmentOf = ({ local, nowMs }: HandlerCall): Environment => {
    return { stored: transitions.locals[local].stored, now: () => nowMs, random: () => 0, findsPlaces };
  };
  const unstarted: CheckedNode[] = [];
  for (const call of calls.filter(({ input }) => input === inputs.start)) {
    unstarted.push(transitions.createNode(transitions.locals[call.local], false));
    await unstarted[unstarted.length - 1].prepare(environmentOf(call));
  }
  const nodes: CheckedNode[] = [];
  const take = (call: HandlerCall): void => {
    const local = transitions.locals[call.local];
    if (call.input === inputs.start) nodes[call.node] = unstarted.shift() as CheckedNode;
    const effects = nodes[call.node].handle(transitions.eventOf(call.input), environmentOf(call));
    places.set(call, effects.places);
    if (actsAlike(model, call, effects)) return;
    const cause = 'so it depends on something that the search cannot see. Keep all that a node remembers in its state';
    throw new NoVerdictError(
      `${transitions.describeCall(local, call.input)} acted differently on a fresh start, ${cause}`,
    );
  };
  let next = 0;
  const { repeat = repeatWithoutLimit } = transitions.protocol;
  repeat(() => {
    take(calls[next]);
    return ++next < calls.length;
  });
  return places;
}

/** Replays random paths, the same ones each time. */
export async function replaySample(model: MessageModel, graph: Graph): Promise<void> {
  if (!model.transitions.isUserCode) return;
  const random = seededRandom(1);
  for (let paths = 0; paths < sample.paths; paths++) {
    const steps: PathStep[] = [];
    for (let state = 0; steps.length < sample.steps; ) {
      const choices = graph.stepsFrom(state);
      if (choices.length === 0) break;
      const step = choices[Math.floor(random() * choices.length)];
      steps.push(step);
      state = step.to;
    }
    await replayFresh(model, pathOf(model, graph, steps), false);
  }
}

function actsAlike({ transitions, time }: MessageModel, { transition }: HandlerCall, effects: Effects): boolean {
  const after = transitions.locals[transition.local];
  const pending = after.timers.map((timer) => transitions.timers[timer].name);
  const setsTimer = ({ timer, minMs, maxMs }: (typeof transition.settings)[number]): boolean => {
    const ms = effects.timers.get(transitions.timers[timer].name) ?? Number.NaN;
    return time ? ms >= minMs && ms <= maxMs : ms >= 0;
  };
  return (
    effects.messages.join() === transition.messages.join() &&
    effects.entered === transition.entered &&
    effects.token === transition.token &&
    (effects.lost ? after.phase !== 'inside' : !transition.lost) &&
    effects.stored.key === after.stored.key &&
    transition.settings.every(setsTimer) &&
    [...effects.timers].every(([name, ms]) => pending.includes(name) === (ms !== null))
  );
}
