// All code from the editor runs here: in a worker, inside a frame that has no origin. It cannot reach the page or its
// storage, and the page's content security policy keeps it off the network.
import type { JobProgress, Operation, Operations, WorkerReply, WorkerRequest } from '../requests.ts';

const scripts: { frame: string; worker: string } = JSON.parse(document.getElementById('sandbox')?.textContent ?? '');

interface FramedWorker {
  frame: HTMLIFrameElement;
  port: MessagePort;
}

/** How long a worker gets to stop by itself and give its result so far. */
const graceMs = 1000;

const unused: FramedWorker[] = [];

/** Starts a worker for the next call that needs one, so that it loads while the page is being drawn. */
export function prepareWorker(): void {
  unused.push(startWorker());
}

/** Rejects a call that a newer one has replaced. */
export class Superseded extends Error {}

/** Runs one call at a time. A new call replaces one that is still running. */
export class SandboxedWorker {
  private worker: (FramedWorker & { text: string }) | undefined;
  /** `sinceMs` is when the worker last had nothing to do. */
  private pending: { reject(error: Error): void; sinceMs: number } | undefined;
  private calls = 0;

  call<Name extends Operation>(
    operation: Name,
    args: Parameters<Operations[Name]>,
    onProgress?: (progress: JobProgress) => void,
  ): Promise<ReturnType<Operations[Name]>> {
    const { text } = args[0].file;
    // New code gets a new worker, so that nothing which the old code did to its globals can change a verdict.
    // A worker that has been busy for long may never answer.
    if (this.worker?.text !== text || (this.pending && performance.now() - this.pending.sinceMs > graceMs)) this.end();
    this.pending?.reject(new Superseded());
    const id = ++this.calls;
    this.worker ??= { ...(unused.pop() ?? startWorker()), text };
    const { port } = this.worker;
    return new Promise((resolve, reject) => {
      this.pending = { reject, sinceMs: this.pending?.sinceMs ?? performance.now() };
      port.onmessage = ({ data }: MessageEvent<WorkerReply>) => {
        if (data.id !== id) return;
        if ('progress' in data) return onProgress?.(data.progress);
        this.pending = undefined;
        if ('error' in data) reject(new Error(data.error));
        else resolve(data.value as ReturnType<Operations[Name]>);
      };
      port.postMessage({ id, operation, args } satisfies WorkerRequest);
    });
  }

  stop(): void {
    const { pending } = this;
    if (pending === undefined) return;
    this.worker?.port.postMessage('stop' satisfies WorkerRequest);
    setTimeout(() => {
      if (this.pending === pending)
        this.end(new Error('Stopped, with no result. If the code never answers, look for an endless loop in it.'));
    }, graceMs);
  }

  /** Removing the frame ends its worker, whatever that is doing. */
  end(reason: Error = new Superseded()): void {
    this.worker?.port.close();
    this.worker?.frame.remove();
    this.pending?.reject(reason);
    [this.worker, this.pending] = [undefined, undefined];
  }
}

function startWorker(): FramedWorker {
  const { port1, port2 } = new MessageChannel();
  const frame = document.createElement('iframe');
  frame.setAttribute('sandbox', 'allow-scripts');
  frame.hidden = true;
  frame.srcdoc = `<script>${scripts.frame}</script>`;
  frame.addEventListener('load', () => frame.contentWindow?.postMessage(scripts.worker, '*', [port2]), { once: true });
  document.body.append(frame);
  return { frame, port: port1 };
}
