// What each property means for threads. The search and the replay of one run both judge by these.
import { range } from '../../../node/memory/core/memory.ts';
import { counted } from '../../../shared/util/format.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import { threadName } from '../../scenario/thread-settings.ts';
import type { LivenessCondition } from '../search/liveness-conditions.ts';
import { names, whoWaits } from './counterexample-text.ts';
import { Op } from './instruction.ts';
import { Label, Phase, type ThreadModel } from './model.ts';

/** A step with the states on either side. */
export interface Move {
  from: Int32Array;
  label: number;
  to: Int32Array;
}

/** A broken safety property. */
export interface SafetyViolation {
  property: 'exclusion' | 'invariant';
  /** Such as "t0 and t1 are inside together". */
  what: string;
  /** Breaches with one key are one finding. */
  key: string;
}

const noBreaches: readonly SafetyViolation[] = [];

/** In the order in which they are reported. */
export function propertiesOf({ algorithm }: ThreadModel): PropertyName[] {
  if (algorithm.kind === 'lock') return ['exclusion', 'progress', 'independence', 'eventualEntry'];
  if (algorithm.kind === 'interleaving') return ['progress'];
  return algorithm.hasEntryProtocol ? ['invariant', 'progress', 'eventualEntry'] : ['invariant', 'progress'];
}

function brokenRule(rule: string): SafetyViolation {
  return { property: 'invariant', what: `the rule that ${rule} is broken`, key: rule };
}

export function violationsOfStep(model: ThreadModel, label: number): readonly SafetyViolation[] {
  const broken = label >> Label.rulesShift;
  return broken === 0 ? noBreaches : model.machine.rules.filter((_, rule) => broken & (1 << rule)).map(brokenRule);
}

export function violationsOfState(model: ThreadModel, state: Int32Array): readonly SafetyViolation[] {
  if (model.algorithm.kind !== 'lock' || model.count(state, Phase.inside) < 2)
    return finishOf(model, state)?.broken.map(brokenRule) ?? noBreaches;
  const holders = range(model.settings.threads).filter((thread) => model.phase(state, thread) === Phase.inside);
  return [{ property: 'exclusion', what: `${names(holders)} are inside together`, key: 'exclusion' }];
}

export function explainViolation({ property, what }: SafetyViolation, steps: number): string {
  return `${property}: ${what} after ${counted(steps, 'step')}.`;
}

/** The program's answer and its last rules, if every thread has finished. */
export function finishOf(model: ThreadModel, state: Int32Array): { result?: string; broken: string[] } | undefined {
  if (model.count(state, Phase.done) < model.settings.threads) return undefined;
  return model.machine.inspect(model.memoryOf(state), () => model.program.finish?.());
}

export function livenessConditionsOf(model: ThreadModel): LivenessCondition[] {
  const { program, machine, algorithm, settings } = model;
  const active = (state: Int32Array): number => model.count(state, Phase.asking, Phase.busy);
  const excused = (state: Int32Array): number =>
    program.expectedBlocked
      ? (machine.inspect(model.memoryOf(state), () => program.expectedBlocked?.()).result ?? 0)
      : 0;
  const headway = algorithm.hasEntryProtocol ? Label.enters : Label.endsRound;
  const traps: LivenessCondition[] = [
    {
      property: 'progress',
      subgraph: { state: (state) => active(state) > excused(state), step: (label) => !(label & headway) },
    },
  ];
  for (const victim of range(settings.threads)) {
    const waits = (state: Int32Array): boolean => {
      const phase = model.phase(state, victim);
      return phase === Phase.asking || phase === Phase.waiting;
    };
    traps.push(
      { property: 'independence', victim, subgraph: { state: (state) => waits(state) && active(state) === 1 } },
      { property: 'eventualEntry', victim, subgraph: { state: waits } },
    );
  }
  return traps.filter(({ property }) => propertiesOf(model).includes(property));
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
    if (!moving.has(thread)) moving.set(thread, new Set());
    if (op <= Op.compareExchange && op !== Op.store) moving.get(thread)?.add(cell);
    writes ||= from[0] !== to[0];
  }
  if (victim === undefined) {
    const unfair = range(model.settings.threads).some((thread) => {
      const step = moving.has(thread) ? undefined : model.step(state, thread, false);
      return step !== undefined && !(step.label & Label.asks);
    });
    const kind = unfair ? 'no headway' : writes ? 'livelock' : 'deadlock';
    return `progress: ${kind}: ${whoWaits(model, state, moving)}.`;
  }
  const who = `${property}: ${threadName(model.program, victim)} waits for ever`;
  if (property === 'independence') return `${who}, although no other thread wants the lock.`;
  const entries = loop.filter(({ label }) => label & Label.enters).length;
  if (entries === 0) return `${who}.`;
  return `${who}, while a loop of ${counted(loop.length, 'step')} repeats in which others make ${counted(entries, 'entry', 'entries')}.`;
}
