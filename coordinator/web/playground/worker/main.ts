// The worker's entry point. The frame hands it a port to the page, which the user's code never sees.

import { messageOf } from '../../../../shared/util/errors.ts';
import type { WorkerReply, WorkerRequest } from '../requests.ts';
import { type JobContext, operations } from './operations.ts';

interface PagePort {
  onmessage(event: { data: WorkerRequest }): void;
  postMessage(reply: WorkerReply): void;
}

function serve(port: PagePort): void {
  let stopping = new AbortController();
  port.onmessage = async ({ data }) => {
    // A new request replaces the one before.
    stopping.abort();
    if (data === 'stop') return;
    stopping = new AbortController();
    const { id, operation, args } = data;
    const job: JobContext = { signal: stopping.signal, onProgress: (progress) => port.postMessage({ id, progress }) };
    try {
      port.postMessage({ id, value: await Reflect.apply(operations[operation], undefined, [job, ...args]) });
    } catch (error) {
      port.postMessage({ id, error: messageOf(error) });
    }
  };
}

Object.assign(globalThis, { onmessage: ({ ports }: { ports: PagePort[] }) => serve(ports[0]) });
