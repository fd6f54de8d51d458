import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { ThreadSettings } from '../../node/memory/core/program.ts';
import { messageOf, NoVerdictError } from '../../shared/util/errors.ts';

export interface Job {
  /** The name of a built-in algorithm, or the path of a user's. */
  target: string;
  settings: ThreadSettings;
  buffer: SharedArrayBuffer;
  me: number;
}

/** Worker threads that serve one run after another, since starting one takes longer than a short run. */
export class WorkerPool {
  private readonly idle: Worker[] = [];
  private readonly busy = new Set<Worker>();

  /** It never settles if the thread is terminated first. */
  async run(job: Job): Promise<void> {
    const worker = this.idle.pop() ?? new Worker(new URL('./worker.js', import.meta.url));
    this.busy.add(worker);
    worker.postMessage(job);
    try {
      await once(worker, 'message');
    } catch (error) {
      throw new NoVerdictError(`t${job.me} failed: ${messageOf(error)}`);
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
