import type { ThreadSettings } from '../../../node/memory/core/program.ts';
import type { ProgramPoint } from './automata.ts';
import { dequeue, enqueue, type MemoryCell, Op, threadsIn } from './instruction.ts';
import { StoreBuffers } from './store-buffers.ts';

const noCells: readonly number[] = [];

/**
 * What instructions do to the shared state. That state begins with the program's cells. Then it has, for each thread,
 * the cell on which it sleeps (plus one) and its position among those who sleep there. Then comes the number of crashes
 * so far, and last each thread's store buffer, if the memory model has them.
 */
export class Interpreter {
  readonly initial: Int32Array;
  readonly crashes: number;
  readonly buffers: StoreBuffers | undefined;
  private readonly threads: number;
  private readonly sleepsOn: number;
  private readonly position: number;
  private readonly firstBuffer: number;

  constructor(
    private readonly cells: readonly MemoryCell[],
    { threads, memory, buffer }: ThreadSettings,
  ) {
    this.threads = threads;
    this.buffers = memory === 'sc' ? undefined : new StoreBuffers(memory === 'pso', buffer);
    this.sleepsOn = cells.length;
    this.position = this.sleepsOn + threads;
    this.crashes = this.position + threads;
    this.firstBuffer = this.crashes + 1;
    this.initial = new Int32Array(this.firstBuffer + (this.buffers ? threads : 0));
    this.initial.set(cells.map((cell) => cell.initial));
  }

  /** The cell on which the thread sleeps, or -1. */
  waitingOn(memory: Int32Array, thread: number): number {
    return memory[this.sleepsOn + thread] - 1;
  }

  /** The number of the contents of the thread's store buffer, which is 0 if it is empty. */
  bufferOf(memory: Int32Array, thread: number): number {
    return this.buffers === undefined ? 0 : memory[this.firstBuffer + thread];
  }

  /** Whether the instruction is a store that enters a buffer. The judge's stores are quiet, and bypass the buffers. */
  isBuffered({ op, quiet }: ProgramPoint): boolean {
    return this.buffers !== undefined && op === Op.store && !quiet;
  }

  hasBuffered(memory: Int32Array, thread: number, cell: number): boolean {
    return this.buffers?.newest(memory[this.firstBuffer + thread], cell) !== undefined;
  }

  flushable(memory: Int32Array, thread: number): readonly number[] {
    return this.buffers?.flushable(memory[this.firstBuffer + thread]) ?? noCells;
  }

  /** Moves the thread's oldest store to the cell from its buffer to memory. */
  flush(memory: Int32Array, thread: number, cell: number): void {
    const buffers = this.buffers as StoreBuffers;
    const at = this.firstBuffer + thread;
    memory[cell] = buffers.oldest(memory[at], cell) as number;
    memory[at] = buffers.removeOldest(memory[at], cell);
  }

  /** The value that the thread sees, which comes from its own buffer first. */
  read(memory: Int32Array, thread: number, cell: number): number {
    return this.buffers?.newest(memory[this.firstBuffer + thread], cell) ?? memory[cell];
  }

  canRun(memory: Int32Array, { op, cell, thread }: ProgramPoint): boolean {
    if (op === Op.done || this.waitingOn(memory, thread) >= 0) return false;
    const buffer = this.bufferOf(memory, thread);
    if (buffer > 0) {
      if (op === Op.store) return (this.buffers as StoreBuffers).hasRoom(buffer, cell);
      // Every instruction that synchronises waits for an empty buffer, as a fence does.
      return op === Op.load || op === Op.ask || op === Op.act;
    }
    if (op === Op.take) return memory[cell] > 0;
    return op !== Op.claim || !threadsIn(memory[cell + 1]).includes(thread);
  }

  /** Gives the instruction's outcome. */
  execute(memory: Int32Array, point: ProgramPoint): number {
    const { op, cell, a, b, thread } = point;
    const old = this.read(memory, thread, cell);
    switch (op) {
      case Op.load:
        return old;
      case Op.store:
        this.write(memory, point, a);
        return 0;
      case Op.exchange:
        this.write(memory, point, a);
        return old;
      case Op.add:
        this.write(memory, point, old + a);
        return old;
      case Op.compareExchange:
        if (old === a) this.write(memory, point, b);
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

  private write(memory: Int32Array, point: ProgramPoint, unwrapped: number): void {
    const { cell, thread } = point;
    const { buffers } = this;
    const { modulus } = this.cells[cell];
    const value = (modulus === 0 ? unwrapped : unwrapped % modulus) | 0;
    const at = this.firstBuffer + thread;
    if (buffers && this.isBuffered(point)) memory[at] = buffers.append(memory[at], cell, value);
    // A quiet write must not overtake its own thread's earlier store to the same cell.
    else if (buffers && this.hasBuffered(memory, thread, cell))
      memory[at] = buffers.replaceNewest(memory[at], cell, value);
    else memory[cell] = value;
  }
}
