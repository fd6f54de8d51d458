import type { Machine } from '../../core/machine.ts';
import { splitSemaphore } from './split.ts';

/** `region when guard do action`. */
export type CriticalRegion = (me: number, guard: () => boolean, action: () => void) => void;

/**
 * A guard may use its thread's own variables, so only that thread can test it. After each action every delayed
 * thread therefore gets one turn to test its guard, ahead of any newcomer.
 */
export function criticalRegion(machine: Machine): CriticalRegion {
  const { entry, retest } = splitSemaphore(machine, ['entry', 'retest']);
  const delayed = machine.word('delayed');
  const untested = machine.word('untested');

  function pass(): void {
    if (untested.load() === 0) return entry.release();
    untested.add(-1);
    retest.release();
  }

  return (me, guard, action) => {
    entry.acquire(me);
    machine.retry(() => {
      if (machine.call(guard)) return true;
      delayed.add(1);
      // Queued before letting go, or a later thread could take the turn that is meant for this one.
      retest.reserve(me);
      pass();
      retest.claim(me);
      delayed.add(-1);
      return undefined;
    });
    machine.call(() => {
      action();
      untested.store(delayed.load());
    });
    machine.call(pass);
  };
}
