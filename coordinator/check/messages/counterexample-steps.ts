// A path as the `steps` of a scenario, which `run` can replay.

import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import { formatStep, type ScriptStep } from '../../../shared/scenario/steps.ts';
import { round } from '../../../shared/util/format.ts';
import type { MessageModel } from './model.ts';
import { type HandlerCall, type Path, type PathEvent, passesTime, SentMessages } from './path.ts';
import { almostOne, type TimerSetting } from './transition-cache.ts';

export function stepsOf(model: MessageModel, path: Path): string[] {
  const { time, fairness } = model.bounds;
  const sent = new SentMessages(model, path.starts);
  const draws = time ? drawsOf(model, path) : new Map<HandlerCall, number>();
  const randomStep = (call: HandlerCall | undefined): ScriptStep[] =>
    call && draws.has(call) ? [{ kind: 'random', node: call.node, value: draws.get(call) as number }] : [];
  const follow = (events: PathEvent[]): string[] => {
    const steps: ScriptStep[] = [];
    for (const event of events) {
      const last = steps.at(-1);
      const step = stepOf(model, event, sent);
      if (last?.kind === 'wait' && step.kind === 'wait') last.for = round(last.for + step.for, 3);
      else steps.push(...randomStep(event.call), step);
      sent.follow(event);
    }
    return steps.map(formatStep);
  };

  const opening = path.starts.flatMap(randomStep);
  // Without a step in between, the first handler's random number would be taken for one of the start.
  if (opening.length > 0) opening.push({ kind: 'wait', for: 0 });
  if (time) opening.unshift({ kind: 'clocks', drift: time.maxDrift ?? 0 });
  const lines = [...opening.map(formatStep), ...follow(path.stem)];
  if (path.loop.length === 0) return lines;
  // The model forgets the order of messages that may overtake. It can take several rounds to come back as well.
  const roundStarts = new Map<string, number>();
  while (!roundStarts.has(sent.key)) {
    roundStarts.set(sent.key, lines.length);
    lines.push(...follow(path.loop));
  }
  return lines.toSpliced(roundStarts.get(sent.key) as number, 0, formatStep({ kind: 'loop', fairness }));
}

export function stepOf(
  { network, transitions, bounds }: MessageModel,
  event: PathEvent,
  sent: SentMessages,
): ScriptStep {
  const { kind, subject } = event;
  if (passesTime(event)) return { kind: 'wait', for: bounds.time?.tickMs ?? 0 };
  if (kind === 'timer') return { kind, ...transitions.timers[subject] };
  if (kind !== 'deliver' && kind !== 'drop' && kind !== 'duplicate') return { kind, node: subject } as ScriptStep;
  const { from, to } = network.messages[subject];
  if (from === bounds.nodes) return { kind: 'order', node: to };
  const typeOf = (message: number): string => (network.messages[message].content as TypedMessage).type;
  const type = typeOf(subject);
  return { kind, from, to, type, nth: sent.ahead(subject).filter((other) => typeOf(other) === type).length + 1 };
}

/** For each handler that sets a timer of random length, the number with which that timer fires as the path has it. */
function drawsOf(model: MessageModel, { starts, stem, loop }: Path): Map<HandlerCall, number> {
  const wanted = new Map<HandlerCall, { setting: TimerSetting; ms: number }>();
  const lastSet = new Map<number, { call: HandlerCall; setting: TimerSetting; atMs: number }>();
  const events: Partial<PathEvent>[] = [...starts.map((call) => ({ call })), ...stem, ...loop];
  for (const { kind, subject = -1, call, atMs = 0 } of events) {
    const fired = kind === 'timer' ? lastSet.get(subject) : undefined;
    if (fired && fired.setting.minMs < fired.setting.maxMs) {
      wanted.set(fired.call, { setting: fired.setting, ms: atMs - fired.atMs });
    }
    if (call === undefined) continue;
    for (const setting of call.transition.settings) {
      lastSet.set(setting.timer, { call, setting, atMs });
      // A timer that never fires must not become overdue.
      if (setting.minMs < setting.maxMs) wanted.set(call, { setting, ms: setting.maxMs });
    }
  }
  return new Map([...wanted].map(([call, { setting, ms }]) => [call, drawFor(model, call, setting.timer, ms)]));
}

/** Finds by bisection the random number that gives the timer the length nearest to `ms`. */
function drawFor(
  { transitions }: MessageModel,
  { local, input, nowMs }: HandlerCall,
  timer: number,
  ms: number,
): number {
  const lengthAt = (draw: number): number => transitions.timerLength(local, input, nowMs, timer, draw);
  let [short, long] = lengthAt(0) <= lengthAt(almostOne) ? [0, almostOne] : [almostOne, 0];
  if (lengthAt(short) >= ms) return short;
  for (let halvings = 0; halvings < 50 && lengthAt(long) > ms; halvings++) {
    const middle = round((short + long) / 2, 15);
    if (lengthAt(middle) < ms) short = middle;
    else long = middle;
  }
  return long;
}
