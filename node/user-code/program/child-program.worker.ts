// The thread that owns a user's program: it starts it, passes lines both ways, and keeps the end of its log.
import { spawn } from 'node:child_process';
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { killProgram, type ProgramReply, type ProgramRequest, type ProgramSetup, slots } from './child-program.ts';

type Failure = NonNullable<ProgramReply['failure']>;

const maxLineChars = 1024 * 1024;
const keptLogChars = 2000;
/** How long the program's last words may take to arrive, if something that it started keeps its pipes open. */
const lastWordsMs = 500;

const { command, port, shared }: ProgramSetup = workerData;
const isPosix = process.platform !== 'win32';
// In a process group of its own it does not get the terminal's Ctrl-C, and can be killed with all its children.
const child = spawn(command[0], command.slice(1), { detached: isPosix, windowsHide: true });
Atomics.store(shared, slots.pid, child.pid ?? 0);

let lines: string[] = [];
let partial = '';
let log = '';
let awaited = 0;
let failure: Failure | undefined;
let isClosed = false;

/** If this process is killed, the guard's input ends, and it kills a program that would not notice by itself. */
function startGuard(pid: number): { kill(): unknown } {
  const script = 'read line; kill -s KILL -- "-$0"';
  const guard = spawn('/bin/sh', ['-c', script, String(pid)], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  return guard.on('error', () => {});
}
const guard = isPosix && child.pid !== undefined ? startGuard(child.pid) : undefined;

function replyIfReady(): void {
  if (awaited === 0 || !(failure ? isClosed : lines.length === awaited)) return;
  port.postMessage({ lines, ...(failure && { failure, log }) } satisfies ProgramReply);
  [lines, awaited] = [[], 0];
  Atomics.add(shared, slots.replies, 1);
  Atomics.notify(shared, slots.replies);
}

function onClosed(): void {
  isClosed = true;
  replyIfReady();
}

function fail(kind: Failure['kind'], detail = ''): void {
  failure ??= { kind, detail };
  killProgram(Atomics.exchange(shared, slots.pid, 0));
  setTimeout(onClosed, lastWordsMs).unref();
}

child.on('error', (error: NodeJS.ErrnoException) => fail('not-started', error.code ?? error.message));
child.on('exit', (status, signal) => {
  fail('ended', signal ? `was killed by ${signal}` : `exited with status ${status}`);
  guard?.kill();
});
child.on('close', onClosed);
// A program that has ended is reported by `exit`.
child.stdin.on('error', () => {});

child.stdout.setEncoding('utf8').on('data', (text: string) => {
  if (failure !== undefined && failure.kind !== 'ended') return;
  const parts = (partial + text).split('\n');
  if (parts[0].length > maxLineChars) return fail('too-large');
  partial = parts.pop() as string;
  lines.push(...parts.filter((line) => line.trim() !== ''));
  if (lines.length > awaited) fail('unasked', lines[awaited]);
  replyIfReady();
});

child.stderr.setEncoding('utf8').on('data', (text: string) => {
  log = (log + text).slice(-keptLogChars);
  try {
    // This thread's `process.stderr` goes through the main thread, which may be asleep.
    writeSync(2, text);
  } catch {
    // Nobody reads the log quickly enough, which must not stop the protocol.
  }
});

port.on('message', (request: ProgramRequest) => {
  if (request === 'give-up') {
    awaited = Number.POSITIVE_INFINITY;
    fail('silent', partial);
  } else {
    awaited = request.length;
    child.stdin.write(`${request.join('\n')}\n`);
  }
  replyIfReady();
});
