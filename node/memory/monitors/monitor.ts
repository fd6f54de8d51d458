import { OwnershipError } from '../errors.ts';
import type { Lock, LockDefinition } from '../locks/lock.ts';
import type { Machine, PrivateSemaphore, Semaphore } from '../machine.ts';
import type { Plain, Word } from '../memory.ts';
import { type Queue, ThreadQueues } from '../thread-queues.ts';
import type { Discipline } from './discipline.ts';

export interface Variable {
  value: number;
}

export interface ConditionQueue {
  /** Lower priorities are woken first. False if the time ran out; either way the thread is inside again. */
  wait(priority?: number, timeoutMs?: number): boolean;
  waitUntil(predicate: () => boolean, priority?: number, timeoutMs?: number): boolean;
  signal(): void;
  signalAll(): void;
  empty(): boolean;
  /** Every waiter gains one point of priority. */
  age(): void;
}

export interface Invariant {
  rule: string;
  holds(): boolean;
}

const [AWAKE, PARKED, CHOSEN] = [0, 1, 2];

/** Thrown by a signal under `exit`, and caught where the procedure began. */
const procedureEnds = new Error('under the exit discipline a signal ends the procedure; do not catch this');

/**
 * The semaphore `entry` is the entry queue. Any other waiter sleeps on its private semaphore. The monitor is handed
 * straight to a thread in `due`, else to one in `urgent`, and only else is `entry` released.
 */
export class SemaphoreMonitor {
  invariant: Invariant | undefined;
  /** The thread on whose behalf this object runs a procedure now. */
  private me: number | undefined;
  private mayBlock = true;
  private readonly entry: Semaphore;
  private readonly gates: PrivateSemaphore[];
  private readonly occupied: Word;
  /** A waker and the thread's own time-out race to take this from PARKED. */
  private readonly parked: Word[];
  private readonly queues: ThreadQueues;
  /** Signalled, and owed the monitor at once. */
  private readonly due: Queue;
  private readonly urgent: Queue;
  /** Under `automatic`, all waiters. */
  private readonly guarded: Queue;

  constructor(
    private readonly machine: Machine,
    private readonly discipline: Discipline,
  ) {
    this.entry = machine.semaphore('entry', 1);
    this.gates = machine.privateSemaphores('gate');
    this.occupied = machine.word('occupied', { hidden: true });
    this.parked = machine.words('parked', machine.threads, { packed: true, hidden: true });
    this.queues = new ThreadQueues(machine, machine.threads);
    [this.due, this.urgent, this.guarded] = ['(due)', '(urgent)', '(guarded)'].map((name) => this.queues.create(name));
  }

  /** It can be read and written only inside a procedure. */
  variable(name: string, initial = 0): Variable {
    const word = this.machine.word(name, { initial });
    const inside = (): Word => {
      this.caller(name);
      return word;
    };
    return {
      get value(): number {
        return inside().load();
      },
      set value(value: number) {
        inside().store(value);
      },
    };
  }

  condition(name: string): ConditionQueue {
    const { machine, queues } = this;
    const queue = this.discipline === 'automatic' ? this.guarded : queues.create(name);
    const inside = <Result>(body: (me: number) => Result): Result => body(this.caller(name));
    return {
      wait: (priority = 0, timeoutMs = Infinity) =>
        inside((me) => {
          if (this.discipline !== 'automatic') return this.wait(me, name, queue, priority, timeoutMs);
          throw new TypeError('an automatic monitor has no signals to wait for: use waitUntil');
        }),
      waitUntil: (predicate, priority = 0, timeoutMs = Infinity) =>
        inside((me) => this.waitUntil(me, name, queue, predicate, priority, timeoutMs)),
      signal: () => inside((me) => this.signal(me, name, queue, false)),
      signalAll: () => inside((me) => this.signal(me, name, queue, true)),
      empty: () => inside(() => machine.quietly(() => this.waitersIn(queue).length === 0)),
      age: () => inside(() => machine.quietly(() => queues.age(queue))),
    };
  }

  /** The result is undefined if a signal ended the procedure. */
  run<Result>(me: number, procedure: () => Result): Result | undefined {
    this.entry.acquire(me);
    return this.runAdmitted(me, procedure, true);
  }

  /** For a thread that has got through `entry`. */
  runAdmitted<Result>(me: number, procedure: () => Result, mayBlock: boolean): Result | undefined {
    const { machine } = this;
    this.takeOver();
    [this.me, this.mayBlock] = [me, mayBlock];
    try {
      const result = machine.call(() => {
        try {
          return procedure() as Plain;
        } catch (error) {
          if (error !== procedureEnds) throw error;
          return undefined;
        }
      });
      this.checkInvariant();
      return result as Result | undefined;
    } finally {
      this.me = undefined;
      this.leave();
    }
  }

  enter(me: number): void {
    this.entry.acquire(me);
    this.takeOver();
  }

  leave(): void {
    this.retestGuards();
    this.handOver();
  }

  private caller(what: string): number {
    if (this.me === undefined) throw new OwnershipError(`"${what}" can be used only inside its monitor`);
    return this.me;
  }

  private wait(me: number, name: string, queue: Queue, priority: number, timeoutMs: number): boolean {
    return this.machine.call(() => {
      this.prepareToBlock();
      this.machine.note(`waits on ${name}`);
      this.park(me, queue, priority);
      this.handOver();
      const signalled = this.gates[me].acquire(timeoutMs) || !this.cancel(me, queue);
      if (signalled && this.discipline === 'continue') this.entry.claim(me);
      this.takeOver();
      return signalled;
    });
  }

  private waitUntil(
    me: number,
    name: string,
    queue: Queue,
    predicate: () => boolean,
    priority: number,
    timeoutMs: number,
  ): boolean {
    const { machine } = this;
    if (machine.call(() => Boolean(predicate()))) return true;
    // What this thread did so far may suit others. Its later, failed tests change nothing, and so wake nobody.
    this.retestGuards();
    const deadline = performance.now() + timeoutMs;
    return machine.retry(() => {
      const signalled = this.wait(me, name, queue, priority, Math.max(0, deadline - performance.now()));
      if (predicate()) return true;
      return signalled && performance.now() < deadline ? undefined : false;
    });
  }

  /** After a time-out. False if a signal came first after all; else the thread comes back through `entry`. */
  private cancel(me: number, queue: Queue): boolean {
    if (this.parked[me].compareExchange(PARKED, AWAKE) !== PARKED) return !this.gates[me].acquire();
    this.entry.acquire(me);
    for (const list of [queue, this.due]) this.queues.remove(list, me);
    return true;
  }

  private signal(me: number, name: string, queue: Queue, all: boolean): void {
    const { machine, discipline } = this;
    if (discipline === 'automatic') return;
    machine.call(() => {
      const waiters = machine.quietly(() => {
        const woken = this.waitersIn(queue).slice(0, all ? undefined : 1);
        machine.note(`signals ${name}, which wakes ${woken.map((thread) => `t${thread}`).join(', ') || 'nobody'}`);
        return woken.length;
      });
      if (waiters === 0) return;
      if (discipline === 'continue') return this.moveToEntry(queue, waiters);
      if (discipline !== 'exit') this.prepareToBlock();
      if (all) machine.quietly(() => this.queues.moveAll(queue, this.due));
      else machine.quietly(() => this.makeFirstDue(queue));
      if (discipline !== 'exit') this.standAside(me);
    });
    if (discipline === 'exit') throw procedureEnds;
  }

  private moveToEntry(queue: Queue, count: number): void {
    for (let moved = 0; moved < count; moved++) {
      const thread = this.machine.quietly(() => this.unpark(queue));
      if (thread === undefined) return;
      this.entry.reserve(thread);
      this.gates[thread].release();
    }
  }

  private makeFirstDue(queue: Queue): void {
    const thread = this.unpark(queue, CHOSEN);
    if (thread !== undefined) this.queues.pushFront(this.due, thread);
  }

  private standAside(me: number): void {
    if (this.discipline === 'urgent') {
      this.park(me, this.urgent, 0);
      this.handOver();
      this.gates[me].acquire();
    } else {
      this.entry.reserve(me);
      this.handOver();
      this.entry.claim(me);
    }
    this.takeOver();
  }

  private retestGuards(): void {
    if (this.discipline === 'automatic') this.machine.quietly(() => this.queues.moveAll(this.guarded, this.due));
  }

  private prepareToBlock(): void {
    if (!this.mayBlock) throw new TypeError('this call would block, which a procedure of runAsync must not');
    this.checkInvariant();
  }

  private park(me: number, queue: Queue, priority: number): void {
    this.machine.quietly(() => {
      this.queues.insert(queue, me, priority);
      this.parked[me].store(PARKED);
    });
  }

  /** Takes the first thread off a queue whose time has not run out. */
  private unpark(queue: Queue, state = AWAKE): number | undefined {
    for (;;) {
      const thread = this.queues.shift(queue);
      if (thread === undefined) return undefined;
      const seen = this.parked[thread].compareExchange(PARKED, state);
      if (seen === CHOSEN) this.parked[thread].store(state);
      if (seen !== AWAKE) return thread;
    }
  }

  private waitersIn(queue: Queue): number[] {
    return this.queues.threadsIn(queue).filter((thread) => this.parked[thread].load() !== AWAKE);
  }

  private handOver(): void {
    const { machine } = this;
    machine.call(() => {
      const next = machine.quietly(() => {
        this.occupied.store(0);
        return this.unpark(this.due) ?? this.unpark(this.urgent);
      });
      if (next === undefined) this.entry.release();
      else this.gates[next].release();
    });
  }

  private takeOver(): void {
    const { machine } = this;
    machine.quietly(() => machine.assert(this.occupied.exchange(1) === 0, 'one thread at a time is in the monitor'));
  }

  private checkInvariant(): void {
    const { machine, invariant } = this;
    if (invariant !== undefined) machine.quietly(() => machine.assert(invariant.holds(), invariant.rule));
  }
}

export default {
  name: 'monitor',
  summary: 'entering and leaving a monitor, whose entry queue is a semaphore',
  create(machine): Lock {
    const monitor = new SemaphoreMonitor(machine, 'continue');
    return { lock: (me) => monitor.enter(me), unlock: () => monitor.leave() };
  },
} satisfies LockDefinition<Machine>;
