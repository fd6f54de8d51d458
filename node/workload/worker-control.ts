import type { Plan } from '../../shared/scenario/plan.ts';
import type { Region } from '../memory/atomics/region.ts';

export interface WorkerSetup {
  node: number;
  thread: number;
  plan: Plan;
  buffer: SharedArrayBuffer;
  counterFile: string | null;
}

/** `notify` asks the main thread to look at the grant and the trace. It answers `read`, `write` and `at-breakpoint`. */
export type WorkerMessage =
  | { kind: 'ready' | 'notify' | 'idle' }
  | { kind: 'read'; fence: number; token?: number }
  | { kind: 'write'; fence: number; value: number; token?: number }
  | { kind: 'at-breakpoint'; fence: number; holdEndsMs: number }
  | { kind: 'failed'; message: string };

export interface WorkerStart {
  entries: number | null;
  originMs: number;
  incarnation: number;
  holdsFromEntry: boolean;
}

/** Flags by which the main thread steers its workers, which may be blocked and so cannot read messages. */
export class WorkerControl {
  private readonly automaticWord: Int32Array;
  private readonly breakpointWord: Int32Array;
  private readonly asks: Int32Array;
  private readonly versionWord: Int32Array;
  private starts = 0;

  constructor(region: Region, threads: number) {
    this.automaticWord = region.int32('control.automatic', 1);
    this.breakpointWord = region.int32('control.breakpoint', 1);
    this.asks = region.int32('control.asks', threads);
    this.versionWord = region.int32('control.version', 1);
  }

  /** It rises with every change that an idle worker must look at. */
  get version(): number {
    return Atomics.load(this.versionWord, 0);
  }

  /** How often the automatic load has been switched on, or 0 while it is off. */
  get automaticStarts(): number {
    return Atomics.load(this.automaticWord, 0);
  }

  setAutomatic(on: boolean): void {
    if (on === this.automaticStarts > 0) return;
    Atomics.store(this.automaticWord, 0, on ? ++this.starts : 0);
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

  /** Blocks until the version is no longer the given one, or the time has passed. */
  awaitChange(version: number, timeoutMs: number): void {
    Atomics.wait(this.versionWord, 0, version, timeoutMs);
  }

  private notifyWorkers(): void {
    Atomics.add(this.versionWord, 0, 1);
    Atomics.notify(this.versionWord, 0);
  }
}
