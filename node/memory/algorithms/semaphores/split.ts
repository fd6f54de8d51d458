import type { Machine, MachineSemaphore } from '../../core/machine.ts';

/**
 * Binary semaphores that share one permit, which starts in the first. Between acquiring one part and releasing any
 * part a thread is alone, and it chooses who comes next by the part that it releases.
 */
export function splitSemaphore<Name extends string>(
  machine: Machine,
  names: readonly Name[],
): Record<Name, MachineSemaphore> {
  const taken = machine.word(`${names[0]}.taken`, { hidden: true });
  function mark(value: number): void {
    machine.withoutStep(() =>
      machine.assert(taken.exchange(value) !== value, 'a split semaphore has one permit in all'),
    );
  }
  const parts = names.map((name, index): [Name, MachineSemaphore] => {
    const semaphore = machine.semaphore(name, index === 0 ? 1 : 0, 1);
    const part: MachineSemaphore = {
      acquire(me): void {
        semaphore.acquire(me);
        mark(1);
      },
      reserve: (thread) => semaphore.reserve(thread),
      claim(me): void {
        semaphore.claim(me);
        mark(1);
      },
      release(): void {
        mark(0);
        semaphore.release();
      },
    };
    return [name, part];
  });
  return Object.fromEntries(parts) as Record<Name, MachineSemaphore>;
}
