// Rules that several programs share.
import { ghost, ghosts, type Lab } from './program.ts';

/** Gives a function that enters, works and leaves, and asserts that at most `most` threads do so at once. */
export function limitedUse(lab: Lab, most: number, rule: string): (words: string) => void {
  const users = ghost(lab, 'users');
  return (words) => {
    lab.quietly(() => lab.assert(users.add(1) < most, rule));
    lab.enter();
    lab.act(words);
    lab.quietly(() => void users.add(-1));
  };
}

/** It keeps sets of threads as bits of a word. */
export const FIFO_JUDGE_THREADS = 31;

export interface FifoJudge {
  arrives(me: number): void;
  /** From here on, no thread that arrives may be served first. */
  queued(me: number): void;
  served(me: number): void;
}

export function fifoJudge(lab: Lab): FifoJudge {
  const queued = ghost(lab, 'queued');
  const ahead = ghosts(lab, 'ahead');
  return {
    arrives: (me) => lab.observe(() => ahead[me].store(queued.load())),
    queued: (me) => lab.observe(() => void queued.add(1 << me)),
    served: (me) =>
      lab.observe(() => {
        lab.assert(ahead[me].exchange(0) === 0, 'threads are served first come, first served');
        for (const set of [queued, ...ahead]) lab.quietly(() => set.store(set.load() & ~(1 << me)));
      }),
  };
}
