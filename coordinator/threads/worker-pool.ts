import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { ThreadSettings } from '../../node/memory/core/program.ts';
import { messageOf, NoVerdictError } from '../../shared/util/errors.ts';

export interface Job {
  name: string;
  settings: ThreadSettings;
  buffer: SharedArrayBuffer;
  me: number;
}

/** Worker threads that serve one run after another, since starting one costs more than many a run. */
export class WorkerPool {
  private readonly idle: Worker[] = [];
  private readonly busy = new Set<Worker>();

  /** Never settles if the thread is dismissed first. */
  async run(job: Job): Promise<void> {
    const worker = this.idle.pop() ?? new Worker(new URL('./worker.js', import.meta.url));
    this.busy.add(worker);
    worker.postMessage(job);
    try {
      await once(worker, 'message');
    } catch (error) {
      throw new NoVerdictError(`t${job.me} of ${job.name} threw: ${messageOf(error)}`);
    }
    if (this.busy.delete(worker)) this.idle.push(worker);
  }

  /** Terminates the threads that have not finished their jobs. */
  async terminateBusy(): Promise<void> {
    const workers = [...this.busy];
    this.busy.clear();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  async close(): Promise<void> {
    for (const worker of this.idle.splice(0)) this.busy.add(worker);
    await this.terminateBusy();
  }
}
