import type { ProgramPoint } from './automata.ts';
import { dequeue, enqueue, type MemoryCell, Op, threadsIn } from './instruction.ts';

/**
 * What instructions do to the shared state: the program's cells, then for each thread the cell on which it sleeps
 * (plus one) and its position among those who sleep there, then the number of crashes so far.
 */
export class Interpreter {
  readonly initial: Int32Array;
  readonly crashes: number;
  private readonly sleepsOn: number;
  private readonly position: number;

  constructor(
    private readonly cells: readonly MemoryCell[],
    private readonly threads: number,
  ) {
    this.sleepsOn = cells.length;
    this.position = this.sleepsOn + threads;
    this.crashes = this.position + threads;
    this.initial = new Int32Array(this.crashes + 1);
    this.initial.set(cells.map((cell) => cell.initial));
  }

  /** The cell on which the thread sleeps, or -1. */
  waitingOn(memory: Int32Array, thread: number): number {
    return memory[this.sleepsOn + thread] - 1;
  }

  canRun(memory: Int32Array, { op, cell, thread }: ProgramPoint): boolean {
    if (op === Op.done || this.waitingOn(memory, thread) >= 0) return false;
    if (op === Op.take) return memory[cell] > 0;
    return op !== Op.claim || !threadsIn(memory[cell + 1]).includes(thread);
  }

  /** Gives the instruction's outcome. */
  execute(memory: Int32Array, { op, cell, a, b, thread }: ProgramPoint): number {
    const old = memory[cell];
    switch (op) {
      case Op.load:
        return old;
      case Op.store:
        this.write(memory, cell, a);
        return 0;
      case Op.exchange:
        this.write(memory, cell, a);
        return old;
      case Op.add:
        this.write(memory, cell, old + a);
        return old;
      case Op.compareExchange:
        if (old === a) this.write(memory, cell, b);
        return old;
      case Op.wait:
        if (old === a) this.putToSleep(memory, thread, cell);
        return 0;
      case Op.notify:
        for (const sleeper of this.sleepersOn(memory, cell).slice(0, a)) this.wake(memory, sleeper);
        return 0;
      case Op.reserve:
        if (old > 0) memory[cell]--;
        else memory[cell + 1] = enqueue(memory[cell + 1], a);
        return old > 0 ? 1 : 0;
      case Op.take:
        memory[cell]--;
        return 0;
      case Op.release:
        if (this.queueOf(memory, cell) > 0) memory[cell + 1] = dequeue(memory[cell + 1]);
        else if (old >= a) return 1;
        else memory[cell]++;
        return 0;
      default:
        return 0;
    }
  }

  queueOf(memory: Int32Array, cell: number): number {
    return this.cells[cell].semaphore === 'queued' ? memory[cell + 1] : 0;
  }

  /** The longest sleeper first. */
  sleepersOn(memory: Int32Array, cell: number): number[] {
    const sleepers: number[] = [];
    for (let thread = 0; thread < this.threads; thread++) {
      if (this.waitingOn(memory, thread) === cell) sleepers[memory[this.position + thread]] = thread;
    }
    return sleepers;
  }

  wake(memory: Int32Array, thread: number): void {
    const cell = this.waitingOn(memory, thread);
    if (cell < 0) return;
    for (const later of this.sleepersOn(memory, cell).slice(memory[this.position + thread] + 1)) {
      memory[this.position + later]--;
    }
    memory[this.sleepsOn + thread] = 0;
    memory[this.position + thread] = 0;
  }

  private putToSleep(memory: Int32Array, thread: number, cell: number): void {
    memory[this.position + thread] = this.sleepersOn(memory, cell).length;
    memory[this.sleepsOn + thread] = cell + 1;
  }

  private write(memory: Int32Array, cell: number, value: number): void {
    const { modulus } = this.cells[cell];
    memory[cell] = modulus === 0 ? value : value % modulus;
  }
}
