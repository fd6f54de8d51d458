import type { Fairness } from './model.ts';

/** The actors to whom a cycle still owes a step. */
export class Debts<Actor> {
  readonly owed: Set<Actor>;
  private readonly paid = new Set<Actor>();

  constructor(
    private readonly fairness: Fairness,
    enabledAtStart: Actor[],
  ) {
    this.owed = new Set(fairness === 'none' ? [] : enabledAtStart);
  }

  visit(enabled: Actor[]): void {
    if (this.fairness === 'strong') {
      for (const actor of enabled) if (!this.paid.has(actor)) this.owed.add(actor);
    } else {
      for (const actor of this.owed) if (!enabled.includes(actor)) this.owed.delete(actor);
    }
  }

  pay(actor: Actor): void {
    this.paid.add(actor);
    this.owed.delete(actor);
  }
}
