// What each property means for threads. The search and the replay of one run both judge by these.
import { range } from '../../../node/memory/core/memory.ts';
import { counted } from '../../../shared/util/format.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import { threadName } from '../../scenario/thread-settings.ts';
import type { LivenessCondition } from '../search/liveness-conditions.ts';
import { names, whoWaits } from './counterexample-text.ts';
import { Op } from './instruction.ts';
import { Label, type Move, Phase, type ThreadModel } from './model.ts';

/** A broken safety property. */
export interface SafetyViolation {
  property: 'exclusion' | 'invariant';
  /** Such as "t0 and t1 are inside together". */
  what: string;
  /** Which rule of `invariant` is broken. */
  rule?: string;
}

const none: readonly never[] = [];

/** They come in the order in which they are reported. */
export function propertiesOf({ algorithm, machine }: ThreadModel): PropertyName[] {
  if (algorithm.kind === 'interleaving') return ['progress'];
  if (algorithm.kind !== 'lock') {
    return algorithm.hasEntryProtocol ? ['invariant', 'progress', 'eventualEntry'] : ['invariant', 'progress'];
  }
  const hasRules = algorithm.asserts || machine.rules.length > 0;
  return ['exclusion', ...(hasRules ? (['invariant'] as const) : []), 'progress', 'independence', 'eventualEntry'];
}

function brokenRule(rule: string): SafetyViolation {
  return { property: 'invariant', what: `the rule that ${rule} is broken`, rule };
}

export function violationsOfStep(model: ThreadModel, label: number): readonly SafetyViolation[] {
  return label >> Label.shift === 0 ? none : model.rulesBrokenBy(label).map(brokenRule);
}

export function violationsOfState(model: ThreadModel, state: Int32Array): readonly SafetyViolation[] {
  if (model.algorithm.kind !== 'lock') {
    return [...brokenInvariants(model, state), ...(finishOf(model, state)?.broken ?? none)].map(brokenRule);
  }
  if (model.count(state, Phase.inside) < 2) return none;
  const holders = range(model.settings.threads).filter((thread) => model.phase(state, thread) === Phase.inside);
  return [{ property: 'exclusion', what: `${names(holders)} are inside together` }];
}

/** An invariant sees only the words, so one answer serves all states in which they have the same values. */
const invariantAnswers = new WeakMap<ThreadModel, Map<number | string, readonly string[]>>();

function brokenInvariants(model: ThreadModel, state: Int32Array): readonly string[] {
  const { program, machine } = model;
  if (program.checkInvariant === undefined) return none;
  const answers = invariantAnswers.get(model) ?? new Map<number | string, readonly string[]>();
  invariantAnswers.set(model, answers);
  const known = answers.get(state[0]);
  if (known !== undefined) return known;
  const memory = model.memoryOf(state);
  const words = machine.cells.map(({ hidden, semaphore }, cell) => (hidden || semaphore ? 0 : memory[cell])).join();
  const broken = answers.get(words) ?? machine.inspect(memory, (fresh) => fresh.checkInvariant?.()).broken;
  answers.set(words, broken).set(state[0], broken);
  return broken;
}

export function explainViolation({ property, what }: SafetyViolation, steps: number): string {
  return `${property}: ${what} after ${counted(steps, 'step')}.`;
}

/** The program's answer and its last rules, if every thread has finished. */
export function finishOf(model: ThreadModel, state: Int32Array): { result?: string; broken: string[] } | undefined {
  if (model.program.finish === undefined || !model.hasFinished(state)) return undefined;
  return model.machine.inspect(model.memoryOf(state), (program) => program.finish?.());
}

export function livenessConditionsOf(model: ThreadModel): LivenessCondition[] {
  const { program, machine, algorithm, settings } = model;
  const active = (state: Int32Array): number => model.count(state, Phase.asking, Phase.busy);
  const excused = (state: Int32Array): number =>
    program.expectedBlocked
      ? (machine.inspect(model.memoryOf(state), () => program.expectedBlocked?.()).result ?? 0)
      : 0;
  const advance = algorithm.hasEntryProtocol ? Label.enters : Label.endsRound;
  const conditions: LivenessCondition[] = [
    {
      property: 'progress',
      subgraph: { state: (state) => active(state) > excused(state), step: (label) => !(label & advance) },
    },
  ];
  for (const victim of range(settings.threads)) {
    const waits = (state: Int32Array): boolean => {
      const phase = model.phase(state, victim);
      return phase === Phase.asking || phase === Phase.waiting;
    };
    if (algorithm.everyThreadFinishes && settings.entries === Infinity) {
      const step = (label: number): boolean =>
        (label & (Label.endsRound | Label.thread)) !== (Label.endsRound | victim);
      conditions.push({ property: 'progress', victim, subgraph: { step } });
    }
    const entry: LivenessCondition = { property: 'eventualEntry', victim, subgraph: { state: waits } };
    const waitsAlone = (state: Int32Array): boolean => waits(state) && active(state) === 1;
    conditions.push({ property: 'independence', victim, subgraph: { state: waitsAlone }, within: entry }, entry);
  }
  return conditions.filter(({ property }) => propertiesOf(model).includes(property));
}

/** `state` is where the loop starts, or the dead end. */
export function explainLiveness(
  model: ThreadModel,
  { property, victim }: LivenessCondition,
  state: Int32Array,
  loop: Move[],
): string {
  const moving = new Map<number, Set<number>>();
  let writes = false;
  for (const { from, label, to } of loop) {
    const { op, cell, thread } = model.pointOf(from, label & Label.thread);
    if (label & Label.flushes) continue;
    if (!moving.has(thread)) moving.set(thread, new Set());
    if (op <= Op.compareExchange && op !== Op.store) moving.get(thread)?.add(cell);
    writes ||= from[0] !== to[0];
  }
  if (victim === undefined) {
    const unfair = range(model.settings.threads).some((thread) => {
      const step = moving.has(thread) ? undefined : model.step(state, thread);
      return step !== undefined && !(step.label & Label.asks);
    });
    const kind = unfair ? 'no progress' : writes ? 'livelock' : 'deadlock';
    return `progress: ${kind}: ${whoWaits(model, state, moving)}.`;
  }
  const who = `${property}: ${threadName(model.program, victim)} waits for ever`;
  if (property === 'independence') return `${who}, although no other thread wants the lock.`;
  const entries = loop.filter(({ label }) => label & Label.enters).length;
  if (entries === 0) return `${who}.`;
  return `${who}, while a loop of ${counted(loop.length, 'step')} repeats in which others make ${counted(entries, 'entry', 'entries')}.`;
}
