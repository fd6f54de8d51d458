import { type Memory, sleepUntil, type WaitTarget, type Word } from '../../core/memory.ts';
import type { Arrive, BarrierDefinition } from './barrier.ts';

// One word holds the round, above the number of threads that have arrived in it. So a waiter that gives up can take
// its arrival back, unless the round is over. Only the end of a round notifies.
const COUNT_BITS = 12;
export const MAX_PARTIES = 2 ** COUNT_BITS - 1;

export class SleepingBarrier {
  private readonly state: Word;

  constructor(
    private readonly memory: Memory,
    private readonly parties: number,
  ) {
    this.state = memory.word('state', { show: (state) => `${state & MAX_PARTIES} in round ${state >> COUNT_BITS}` });
  }

  /** The round to wait out, or undefined for the last to arrive. */
  arrive(): number | undefined {
    const { memory, state } = this;
    const arrival = memory.retry(() => {
      const seen = state.load();
      const round = seen >> COUNT_BITS;
      const last = (seen & MAX_PARTIES) === this.parties - 1;
      if (state.compareExchange(seen, last ? memory.serialDiff(round + 1, 0) << COUNT_BITS : seen + 1) !== seen)
        return undefined;
      return last || round;
    });
    if (arrival !== true) return arrival;
    state.notify();
    return undefined;
  }

  attempt(round: number): true | WaitTarget {
    const seen = this.state.load();
    return seen >> COUNT_BITS !== round || { word: this.state, value: seen };
  }

  /** False if the round has ended meanwhile, so that the thread is through after all. */
  withdraw(round: number): boolean {
    return this.memory.retry(() => {
      const seen = this.state.load();
      if (seen >> COUNT_BITS !== round) return false;
      return this.state.compareExchange(seen, seen - 1) === seen || undefined;
    });
  }
}

export default {
  name: 'sleeping-barrier',
  summary: 'a round and a count in one word, on which waiters sleep',
  create(machine, { threads }): Arrive {
    const barrier = new SleepingBarrier(machine, threads);
    return () => {
      const round = barrier.arrive();
      if (round !== undefined) sleepUntil(machine, () => barrier.attempt(round));
    };
  },
} satisfies BarrierDefinition;
