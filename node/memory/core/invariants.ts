// Rules that several programs share.
import { ghost, ghosts, type InstrumentedMachine } from './program.ts';

/** Gives a function that enters, works and leaves, and asserts that at most `most` threads do so at once. */
export function limitedUse(machine: InstrumentedMachine, most: number, rule: string): (words: string) => void {
  const users = ghost(machine, 'users');
  return (words) => {
    machine.withoutStep(() => machine.assert(users.add(1) < most, rule));
    machine.enter();
    machine.act(words);
    machine.withoutStep(() => void users.add(-1));
  };
}

/** The judge of order keeps sets of threads as bits of a word. */
export const FIFO_JUDGE_THREADS = 31;

export interface FifoJudge {
  arrives(me: number): void;
  /** From here on, no thread that arrives may be served first. */
  queued(me: number): void;
  served(me: number): void;
}

export function fifoJudge(machine: InstrumentedMachine): FifoJudge {
  const queued = ghost(machine, 'queued');
  const ahead = ghosts(machine, 'ahead');
  return {
    arrives: (me) => machine.observe(() => ahead[me].store(queued.load())),
    queued: (me) => machine.observe(() => void queued.add(1 << me)),
    served: (me) =>
      machine.observe(() => {
        machine.assert(ahead[me].exchange(0) === 0, 'threads are served first come, first served');
        for (const set of [queued, ...ahead]) machine.withoutStep(() => set.store(set.load() & ~(1 << me)));
      }),
  };
}
