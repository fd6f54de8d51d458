// Asks a child process questions and waits for its answers. Handlers are synchronous, and Node reads pipes only
// asynchronously, so a worker thread owns the child while this thread sleeps on shared memory.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';

export interface ProgramSetup {
  command: string[];
  port: MessagePort;
  /** Indexed by `slots`. */
  shared: Int32Array;
}

export const slots = { replies: 0, pid: 1 };

/** Lines to write, or the order to give up on them. */
export type ProgramRequest = string[] | 'give-up';

export interface ProgramReply {
  lines: string[];
  /** Why there are fewer lines than were asked for. The program has then been ended. */
  failure?: { kind: 'not-started' | 'ended' | 'silent' | 'too-large' | 'unasked'; detail: string };
  /** The end of its standard error. It is sent only with a failure. */
  log?: string;
}

const sliceMs = 100;
const running = new Set<ChildProgram>();
process.on('exit', () => {
  for (const program of running) program.close();
});

export class ChildProgram {
  private readonly shared = new Int32Array(new SharedArrayBuffer(8));
  private readonly port: MessagePort;

  constructor(command: string[]) {
    const { port1, port2 } = new MessageChannel();
    const workerData: ProgramSetup = { command, port: port2, shared: this.shared };
    this.port = port1;
    const options = { workerData, transferList: [port2], execArgv: [] };
    new Worker(new URL('./child-program.worker.js', import.meta.url), options).unref();
    running.add(this);
  }

  /** Writes the lines, and gives one line for each. */
  exchange(lines: string[], limitMs: number): ProgramReply {
    return this.request(lines, limitMs) ?? this.giveUp();
  }

  /** Ends the program, and gives its log. */
  giveUp(): ProgramReply {
    return this.request('give-up', 10_000) ?? { lines: [], failure: { kind: 'silent', detail: '' } };
  }

  close(): void {
    running.delete(this);
    killProgram(Atomics.exchange(this.shared, slots.pid, 0));
    this.port.close();
  }

  private request(request: ProgramRequest, limitMs: number): ProgramReply | undefined {
    this.port.postMessage(request);
    // It counts slices and not time, so that a pause of this process does not use up the limit.
    for (let waitedMs = 0; waitedMs < limitMs; ) {
      const replies = Atomics.load(this.shared, slots.replies);
      const reply: ProgramReply | undefined = receiveMessageOnPort(this.port)?.message;
      if (reply === undefined) {
        if (Atomics.wait(this.shared, slots.replies, replies, sliceMs) === 'timed-out') waitedMs += sliceMs;
      } else if (request !== 'give-up' || reply.failure) return reply;
    }
    return undefined;
  }
}

/** Kills the program, and on POSIX systems all that it has started. */
export function killProgram(pid: number): void {
  try {
    if (pid > 0) process.kill(process.platform === 'win32' ? pid : -pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}
