import type { Machine, PrivateSemaphore } from '../../core/machine.ts';
import type { Word } from '../../core/memory.ts';
import { type ThreadQueue, ThreadQueues } from '../../core/thread-queues.ts';

// A waker and the thread's own time-out race to take its state from PARKED, so exactly one of them wins.
const [AWAKE, PARKED, CHOSEN] = [0, 1, 2];

/** Where a monitor's waiters sleep. Only `sleep` is called from outside the monitor. */
export class Parking {
  readonly queues: ThreadQueues;
  private readonly gates: PrivateSemaphore[];
  private readonly states: Word[];

  constructor(
    private readonly machine: Machine,
    prefix: string,
  ) {
    this.gates = machine.privateSemaphores(`${prefix}gate`);
    this.states = machine.words(`${prefix}parked`, machine.threads, { packed: true, hidden: true });
    this.queues = new ThreadQueues(machine, machine.threads, prefix);
  }

  park(me: number, queue: ThreadQueue, priority = 0): void {
    this.machine.withoutStep(() => {
      this.queues.insert(queue, me, priority);
      this.states[me].store(PARKED);
    });
  }

  /** False if the time ran out first. The thread may then still stand in its queue, where it is passed over. */
  sleep(me: number, timeoutMs = Infinity): boolean {
    if (this.gates[me].acquire(timeoutMs)) return true;
    return this.states[me].compareExchange(PARKED, AWAKE) !== PARKED && this.gates[me].acquire();
  }

  /** Takes the first waiter off a queue. It sleeps on until `wake`. */
  unpark(queue: ThreadQueue, state = AWAKE): number | undefined {
    return this.machine.withoutStep(() => {
      for (;;) {
        const thread = this.queues.shift(queue);
        if (thread === undefined) return undefined;
        const seen = this.states[thread].compareExchange(PARKED, state);
        if (seen === CHOSEN) this.states[thread].store(state);
        if (seen !== AWAKE) return thread;
      }
    });
  }

  /** Moves the first waiter to the front of another queue, where it can no longer time out. */
  promote(from: ThreadQueue, to: ThreadQueue): void {
    const thread = this.unpark(from, CHOSEN);
    if (thread !== undefined) this.machine.withoutStep(() => this.queues.pushFront(to, thread));
  }

  promoteAll(from: ThreadQueue, to: ThreadQueue): void {
    this.machine.withoutStep(() => this.queues.moveAll(from, to));
  }

  wake(thread: number): void {
    this.gates[thread].release();
  }

  waitersIn(queue: ThreadQueue): number[] {
    return this.queues.threadsIn(queue).filter((thread) => this.states[thread].load() !== AWAKE);
  }
}
