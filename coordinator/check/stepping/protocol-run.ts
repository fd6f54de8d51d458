// One run through the model of a protocol, taken step by step, and the properties that it violates.

import { FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { formatStep, parseStep } from '../../../shared/scenario/steps.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import { stepOf } from '../messages/counterexample-steps.ts';
import { moveOf, moves } from '../messages/labels.ts';
import { explainLiveness, livenessConditionsOf } from '../messages/liveness.ts';
import type { MessageModel } from '../messages/model.ts';
import { type Path, type PathEvent, pathOf, SentMessages } from '../messages/path.ts';
import { explainSafety, SafetyWatch } from '../messages/safety.ts';
import { optional } from '../search/model.ts';
import { findLoop } from './stepper.ts';

export interface NextStep {
  /** As a scenario writes it. */
  step: string;
  label: number;
  event: PathEvent;
}

export class ProtocolRun {
  readonly states: Int32Array[];
  readonly labels: number[] = [];
  readonly sent: SentMessages;
  /** How a handler fails in one of the next steps. Those after it are then missing from `next`. */
  failure: string | undefined;
  next: NextStep[] = [];
  /** For each state, the actors to which fairness applies. */
  private readonly obliged: number[][] = [];

  constructor(readonly model: MessageModel) {
    this.states = [model.initial];
    this.sent = new SentMessages(model, this.path().starts);
    this.expand();
  }

  get end(): Int32Array {
    return this.states[this.labels.length];
  }

  /** False if the step is not possible. A wait may last several ticks. */
  take(step: string): boolean {
    const parsed = parseStep(step);
    const tickMs = this.model.bounds.time?.tickMs;
    if (parsed.kind === 'wait' && tickMs && parsed.for > tickMs) {
      const tick = formatStep({ kind: 'wait', for: tickMs });
      let left = Math.ceil(parsed.for / tickMs - 1e-9);
      while (left > 0 && this.take(tick)) left--;
      return left === 0;
    }
    return this.takeIf((candidate) => candidate.step === step) !== undefined;
  }

  /** Takes the first possible step that passes the test, and gives it as a scenario writes it. */
  takeIf(test: (next: NextStep) => boolean): string | undefined {
    const chosen = this.next.find(test);
    if (chosen === undefined) return undefined;
    this.states.push(chosen.event.after as Int32Array);
    this.labels.push(chosen.label);
    this.sent.follow(chosen.event);
    this.expand();
    return chosen.step;
  }

  path(loopStart: number | null = null, length = this.labels.length): Path {
    const steps = this.labels.slice(0, length).map((label, from) => ({ from, label, to: from + 1 }));
    const split = loopStart ?? length;
    return pathOf(this.model, { state: (number) => this.states[number] }, steps.slice(0, split), steps.slice(split));
  }

  /** A sentence for each violated property. Liveness is judged only if the run comes to rest or ends in a fair loop. */
  judge(): { violations: Map<PropertyName, string>; loopStart: number | null } {
    const { model, states } = this;
    const safety = new SafetyWatch(model);
    safety.scan({
      size: states.length,
      find: (test) => (states.some(test) ? states.findIndex(test) : undefined),
    });
    this.failure ??= safety.failure;
    const violations = new Map<PropertyName, string>();
    for (const [property, length] of safety.violations) {
      violations.set(property, explainSafety(model, property, this.path(null, length)));
    }
    if (this.failure !== undefined || model.time?.clocks.hasRounded) return { violations, loopStart: null };

    const conditions = livenessConditionsOf(model, model.time !== undefined);
    const metFrom = (start: number): typeof conditions =>
      conditions.filter(
        ({ subgraph: { state = () => true, step = () => true } }) =>
          states.slice(start).every(state) && this.labels.slice(start).every(step),
      );
    const loopStart = findLoop(states, (start) => this.isFairFrom(start) && metFrom(start).length > 0);
    const start = loopStart ?? (this.obliged[this.labels.length].length === 0 ? this.labels.length : null);
    for (const condition of start === null ? [] : metFrom(start)) {
      if (violations.has(condition.property)) continue;
      violations.set(condition.property, explainLiveness(model, condition, this.path(loopStart)));
    }
    return { violations, loopStart };
  }

  private isFairFrom(start: number): boolean {
    const { model, labels, obliged } = this;
    const obligations = new FairnessObligations(model.bounds.fairness, obliged[start]);
    for (let index = start; index < labels.length; index++) {
      obligations.discharge(model.actorOf(labels[index]));
      obligations.visit(obliged[index + 1]);
    }
    return obligations.pending.size === 0;
  }

  private expand(): void {
    const { model, end } = this;
    const found: { label: number; after: Int32Array }[] = [];
    this.failure = undefined;
    try {
      model.expand(end.slice(), (after, label) => found.push({ label, after: after.slice() }));
    } catch (error) {
      if (!(error instanceof NoVerdictError)) throw error;
      this.failure = error.message;
    }
    this.obliged.push(found.map(({ label }) => model.actorOf(label)).filter((actor) => actor !== optional));
    this.next = found.flatMap(({ label, after }) => {
      if (moveOf(label) === moves.cut) return [];
      const [event] = pathOf(model, { state: (number) => [end, after][number] }, [{ from: 0, label, to: 1 }]).stem;
      return { step: formatStep(stepOf(model, event, this.sent)), label, event };
    });
  }
}
