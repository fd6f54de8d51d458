/** Weak fairness owes a step to each actor that stays enabled. Strong fairness owes one to each that is ever enabled. */
export const fairnesses = ['none', 'weak', 'strong'] as const;
export type Fairness = (typeof fairnesses)[number];

/** The actors to whom a cycle still owes a step. */
export class FairnessObligations<Actor> {
  readonly pending: Set<Actor>;
  private readonly discharged = new Set<Actor>();

  constructor(
    private readonly fairness: Fairness,
    enabledAtStart: Actor[],
  ) {
    this.pending = new Set(fairness === 'none' ? [] : enabledAtStart);
  }

  visit(enabled: Actor[]): void {
    if (this.fairness === 'strong') {
      for (const actor of enabled) if (!this.discharged.has(actor)) this.pending.add(actor);
    } else {
      for (const actor of this.pending) if (!enabled.includes(actor)) this.pending.delete(actor);
    }
  }

  discharge(actor: Actor): void {
    this.discharged.add(actor);
    this.pending.delete(actor);
  }
}
