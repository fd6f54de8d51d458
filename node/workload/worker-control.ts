import type { Plan } from '../../shared/scenario/plan.ts';
import type { Region } from '../memory/atomics/region.ts';

export interface WorkerSetup {
  node: number;
  thread: number;
  plan: Plan;
  buffer: SharedArrayBuffer;
  counterFile: string | null;
}

/** `notifyMain` asks the main thread to look at the bridge and the journal. `read`, `write` and `trapped` are answered. */
export type WorkerMessage =
  | { kind: 'ready' | 'notify' | 'idle' }
  | { kind: 'read' | 'at-breakpoint'; fence: number }
  | { kind: 'write'; fence: number; value: number }
  | { kind: 'failed'; message: string };

export interface WorkerStart {
  entries: number | null;
  originMs: number;
}

/** The main thread's standing orders to its workers, which may be blocked and so cannot be sent messages. */
export class WorkerControl {
  private readonly automaticWord: Int32Array;
  private readonly breakpointWord: Int32Array;
  private readonly asks: Int32Array;
  /** Rises with every change that a resting worker must look at. */
  private readonly version: Int32Array;

  constructor(region: Region, threads: number) {
    this.automaticWord = region.int32('switchboard.automatic', 1);
    this.breakpointWord = region.int32('switchboard.trap', 1);
    this.asks = region.int32('switchboard.asks', threads);
    this.version = region.int32('switchboard.version', 1);
  }

  get automatic(): boolean {
    return Atomics.load(this.automaticWord, 0) === 1;
  }

  set automatic(on: boolean) {
    Atomics.store(this.automaticWord, 0, Number(on));
    this.notifyWorkers();
  }

  get hasBreakpoint(): boolean {
    return Atomics.load(this.breakpointWord, 0) === 1;
  }

  set hasBreakpoint(on: boolean) {
    Atomics.store(this.breakpointWord, 0, Number(on));
  }

  ask(thread: number): void {
    Atomics.add(this.asks, thread, 1);
    this.notifyWorkers();
  }

  takeAsk(thread: number): boolean {
    return Atomics.load(this.asks, thread) > 0 && Atomics.sub(this.asks, thread, 1) > 0;
  }

  /** Blocks until `look`, which is called after every change, finds something. */
  sleepUntil<Found>(look: () => Found | null): Found {
    for (;;) {
      const version = Atomics.load(this.version, 0);
      const found = look();
      if (found !== null) return found;
      Atomics.wait(this.version, 0, version);
    }
  }

  private notifyWorkers(): void {
    Atomics.add(this.version, 0, 1);
    Atomics.notify(this.version, 0);
  }
}
