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
  await runFresh(model, callsOf(path), findsPlaces, (call, effects) => {
    places.set(call, effects.places);
    if (actsAlike(model, call, effects)) return;
    const handler = transitions.describeCall(transitions.locals[call.local], call.input);
    const cause = 'so it depends on something that the search cannot see. Keep all that a node remembers in its state';
    throw new NoVerdictError(`${handler} acted differently on a fresh start, ${cause}`);
  });
  return places;
}

/** Whether the last step fails in a run too. If not, the code did something legal that cannot be searched. */
export async function failsFresh(model: MessageModel, path: Path, label: number): Promise<boolean> {
  const called = model.callOf(label);
  if (called === undefined) return false;
  const state = path.stem.at(-2)?.after ?? model.initial;
  const last = { ...called, local: model.localNumber(state, called.node), nowMs: model.time?.nowMs(state) ?? 0 };
  try {
    await runFresh(model, [...callsOf(path), last], false, () => {});
    return false;
  } catch (error) {
    if (error instanceof NoVerdictError) return true;
    throw error;
  }
}

/** A loop is run twice, since the second round shows what the first has left behind. */
function callsOf({ starts, stem, loop }: Path): HandlerCall[] {
  return [...starts, ...[...stem, ...loop, ...loop].flatMap(({ call }) => call ?? [])];
}

async function runFresh<Call extends Omit<HandlerCall, 'transition'>>(
  { transitions }: MessageModel,
  calls: Call[],
  findsPlaces: boolean,
  onEffects: (call: Call, effects: Effects) => void,
): Promise<void> {
  const environmentOf = ({ local, nowMs }: Call): Environment => {
    return { stored: transitions.locals[local].stored, now: () => nowMs, random: () => 0, findsPlaces };
  };
  const unstarted: CheckedNode[] = [];
  for (const call of calls.filter(({ input }) => input === inputs.start)) {
    unstarted.push(transitions.createNode(transitions.locals[call.local], false));
    await unstarted[unstarted.length - 1].prepare(environmentOf(call));
  }
  const nodes: CheckedNode[] = [];
  const { repeat = repeatWithoutLimit } = transitions.protocol;
  let next = 0;
  repeat(() => {
    const call = calls[next];
    if (call.input === inputs.start) nodes[call.node] = unstarted.shift() as CheckedNode;
    onEffects(call, nodes[call.node].handle(transitions.eventOf(call.input), environmentOf(call)));
    return ++next < calls.length;
  });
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
