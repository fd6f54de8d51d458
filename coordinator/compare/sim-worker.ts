import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { packageRoot } from '../../node/os/installation.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { RunResult } from '../judge/result.ts';

export interface SimJob {
  scenario: Scenario;
  folder: string;
}

/** A thread that simulates one row of a comparison at a time. */
export class SimWorker {
  /** False if the thread ended before it could take a row. */
  readonly ready: Promise<boolean>;
  private readonly worker = new Worker(join(packageRoot, 'dist/coordinator/compare/sim-worker-main.js'));
  private answer: (message?: unknown) => void = () => {};
  private hasEnded = false;

  constructor() {
    this.ready = this.nextMessage().then(Boolean);
    this.worker.on('message', (message) => this.answer(message));
    // The main thread runs the row again, and reports the error if it comes again.
    this.worker.on('error', () => {});
    this.worker.on('exit', () => {
      this.hasEnded = true;
      this.answer();
    });
  }

  /** Gives undefined if the thread ended first. */
  async run(job: SimJob): Promise<RunResult | undefined> {
    if (this.hasEnded) return undefined;
    this.worker.postMessage(job);
    return (await this.nextMessage()) as RunResult | undefined;
  }

  stop(): Promise<unknown> {
    return this.worker.terminate();
  }

  private nextMessage(): Promise<unknown> {
    return new Promise((resolve) => {
      this.answer = resolve;
    });
  }
}
