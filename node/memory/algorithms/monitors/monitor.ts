import { type Discipline, disciplines } from '../../core/discipline.ts';
import { OwnershipError } from '../../core/errors.ts';
import type { LockDefinition, ThreadLock } from '../../core/lock.ts';
import type { Machine, MachineSemaphore } from '../../core/machine.ts';
import type { Plain, Word } from '../../core/memory.ts';
import type { ThreadQueue } from '../../core/thread-queues.ts';
import { Parking } from './parking.ts';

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

/** Thrown by a signal under `exit`, and caught where the procedure began. Making an error is slow, so one is reused. */
let procedureEnds: Error | undefined;

/**
 * The semaphore `entry` is the entry queue. Any other waiter sleeps on its private semaphore. The monitor is handed
 * straight to a thread in `due`, or else to one in `urgent`. `entry` is released only if both are empty.
 */
export class SemaphoreMonitor {
  invariant: Invariant | undefined;
  /** The thread on whose behalf this object runs a procedure now. */
  private me: number | undefined;
  private mayBlock = true;
  private readonly entry: MachineSemaphore;
  private readonly parking: Parking;
  private readonly occupied: Word;
  /** Signalled, and owed the monitor at once. */
  private readonly due: ThreadQueue;
  private readonly urgent: ThreadQueue;
  /** Under `automatic`, all waiters. */
  private readonly guarded: ThreadQueue;

  constructor(
    private readonly machine: Machine,
    private readonly discipline: Discipline,
    { prefix = '', entry }: { prefix?: string; entry?: MachineSemaphore } = {},
  ) {
    this.entry = entry ?? machine.semaphore(`${prefix}entry`, 1);
    this.parking = new Parking(machine, prefix);
    this.occupied = machine.word(`${prefix}occupied`, { hidden: true });
    [this.due, this.urgent, this.guarded] = ['(due)', '(urgent)', '(guarded)'].map((name) =>
      this.parking.queues.create(name),
    );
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
    const { machine, parking } = this;
    const queue = this.discipline === 'automatic' ? this.guarded : parking.queues.create(name);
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
      empty: () => inside(() => machine.withoutStep(() => parking.waitersIn(queue).length === 0)),
      age: () => inside(() => machine.withoutStep(() => parking.queues.age(queue))),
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
          if (procedureEnds === undefined || error !== procedureEnds) throw error;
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
    if (this.me === undefined) throw new OwnershipError(`${what} can be used only inside its monitor`);
    return this.me;
  }

  private wait(me: number, name: string, queue: ThreadQueue, priority: number, timeoutMs: number): boolean {
    const { machine, parking } = this;
    return machine.call(() => {
      this.prepareToBlock();
      machine.note(`waits on ${name}`);
      parking.park(me, queue, priority);
      this.handOver();
      const signalled = parking.sleep(me, timeoutMs);
      if (!signalled) {
        this.entry.acquire(me);
        for (const list of [queue, this.due]) parking.queues.remove(list, me);
      } else if (this.discipline === 'continue') this.entry.claim(me);
      this.takeOver();
      return signalled;
    });
  }

  private waitUntil(
    me: number,
    name: string,
    queue: ThreadQueue,
    predicate: () => boolean,
    priority: number,
    timeoutMs: number,
  ): boolean {
    const { machine } = this;
    const deadline = timeoutMs === Infinity ? Infinity : performance.now() + timeoutMs;
    if (this.discipline === 'automatic' && timeoutMs > 0) {
      if (machine.call(() => Boolean(predicate()))) return true;
      // What this thread did so far may suit others. Its later, failed tests change nothing, and so wake nobody.
      this.retestGuards();
      this.wait(me, name, this.due, priority, Infinity);
    }
    return machine.retry(() => {
      if (machine.call(() => Boolean(predicate()))) return true;
      const leftMs = deadline === Infinity ? Infinity : deadline - performance.now();
      if (leftMs <= 0) return false;
      this.wait(me, name, queue, priority, leftMs);
      return undefined;
    });
  }

  private signal(me: number, name: string, queue: ThreadQueue, all: boolean): void {
    const { machine, parking, discipline } = this;
    if (discipline === 'automatic') return;
    machine.call(() => {
      const waiters = machine.withoutStep(() => {
        const woken = parking.waitersIn(queue).slice(0, all ? undefined : 1);
        machine.note(`signals ${name}, which wakes ${woken.map((thread) => `t${thread}`).join(', ') || 'nobody'}`);
        return woken.length;
      });
      if (waiters === 0) return;
      if (discipline === 'continue') return this.moveToEntry(queue, waiters);
      if (discipline !== 'exit') this.prepareToBlock();
      if (all) parking.promoteAll(queue, this.due);
      else parking.promote(queue, this.due);
      if (discipline !== 'exit') this.standAside(me);
    });
    if (discipline !== 'exit') return;
    procedureEnds ??= new Error('under the exit discipline a signal ends the procedure; do not catch this');
    throw procedureEnds;
  }

  private moveToEntry(queue: ThreadQueue, count: number): void {
    for (let moved = 0; moved < count; moved++) {
      const thread = this.parking.unpark(queue);
      if (thread === undefined) return;
      this.entry.reserve(thread);
      this.parking.wake(thread);
    }
  }

  private standAside(me: number): void {
    if (this.discipline === 'urgent') {
      this.parking.park(me, this.urgent);
      this.handOver();
      this.parking.sleep(me);
    } else {
      this.entry.reserve(me);
      this.handOver();
      this.entry.claim(me);
    }
    this.takeOver();
  }

  private retestGuards(): void {
    if (this.discipline === 'automatic') this.parking.promoteAll(this.guarded, this.due);
  }

  private prepareToBlock(): void {
    if (!this.mayBlock) throw new TypeError('this call would block, which a procedure of runAsync must not');
    this.checkInvariant();
  }

  private handOver(): void {
    const { machine, parking } = this;
    machine.call(() => {
      machine.withoutStep(() => this.occupied.store(0));
      const next = parking.unpark(this.due) ?? parking.unpark(this.urgent);
      if (next === undefined) this.entry.release();
      else parking.wake(next);
    });
  }

  private takeOver(): void {
    const { machine } = this;
    machine.note('has the monitor');
    machine.withoutStep(() =>
      machine.assert(this.occupied.exchange(1) === 0, 'one thread at a time is in the monitor'),
    );
  }

  private checkInvariant(): void {
    const { machine, invariant } = this;
    if (invariant !== undefined) machine.withoutStep(() => machine.assert(invariant.holds(), invariant.rule));
  }
}

export default {
  name: 'monitor',
  summary: 'entering and leaving a monitor, whose entry queue is a semaphore',
  disciplines,
  create(machine, _threads, discipline = 'continue'): ThreadLock {
    const monitor = new SemaphoreMonitor(machine, discipline);
    return { lock: (me) => monitor.enter(me), unlock: () => monitor.leave() };
  },
} satisfies LockDefinition<Machine>;
