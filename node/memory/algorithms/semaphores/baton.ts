import type { Machine } from '../../core/machine.ts';
import { splitSemaphore } from './split.ts';

export interface Baton<Name extends string> {
  atomically(me: number, action: () => void): void;
  /** Waits until the named condition is true, and runs `action` while it still is. */
  await(me: number, condition: Name, action: () => void): void;
}

/**
 * Passing the baton: a thread that finishes hands its exclusion straight to one whose condition is now true, so that
 * one need not test again. Earlier conditions are served first.
 */
export function baton<Name extends string>(machine: Machine, conditions: Record<Name, () => boolean>): Baton<Name> {
  const names = Object.keys(conditions) as Name[];
  const gates = splitSemaphore<Name | 'entry'>(machine, ['entry', ...names]);
  const delayed = names.map((name) => machine.word(`${name}.delayed`));

  function pass(): void {
    const due = names.findIndex((name, index) => machine.call(() => delayed[index].load() > 0 && conditions[name]()));
    if (due >= 0) delayed[due].add(-1);
    gates[due >= 0 ? names[due] : 'entry'].release();
  }

  function finish(action: () => void): void {
    machine.call(action);
    machine.call(pass);
  }

  return {
    atomically(me, action): void {
      gates.entry.acquire(me);
      finish(action);
    },
    await(me, condition, action): void {
      machine.call(() => {
        gates.entry.acquire(me);
        if (conditions[condition]()) return;
        delayed[names.indexOf(condition)].add(1);
        gates.entry.release();
        gates[condition].acquire(me);
      });
      finish(action);
    },
  };
}
