// Checks one file in a process of its own, so that whatever the file does costs no other row.

import { fork } from 'node:child_process';
import { killTree, memoryOfTree } from '../../node/process/process-tree.ts';
import type { ReaperClient } from '../../node/process/reaper-client.ts';
import { formatCount } from '../../shared/util/format.ts';
import { formatDuration } from '../../shared/util/value-readers.ts';
import type { CheckReport } from '../check/check-result.ts';
import type { CheckSettings } from '../check/dispatch/check-target.ts';

/** The first message to the child. Any later one asks it to stop and report what it has found. */
export interface CheckJob {
  file: string;
  settings: CheckSettings;
  memoryMb: number;
}

/** `refusedSettings` marks an error that may be the fault of the flags, and not of the file. */
export type CheckAnswer = { report: CheckReport } | { error: string; refusedSettings?: boolean };

export interface CheckProcessOptions {
  timeoutMs: number;
  reaper: ReaperClient;
  signal?: AbortSignal;
}

/** How long a search that was asked to stop has to report the violations that it has found. */
const graceMs = 2000;
const memoryPollMs = 200;
const outputKept = 2000;

/** The process is killed and cannot remove its temporary files, so they go into a folder that is removed for it. */
function temporaryFolder(reaper: ReaperClient): string | undefined {
  try {
    return reaper.makeFolder('check');
  } catch {
    // Most checks need no such folder, and a read-only container has none.
    return undefined;
  }
}

/** Never rejects. `limit` says which limit was reached, if one was. */
export function checkInProcess(
  job: CheckJob,
  { timeoutMs, reaper, signal }: CheckProcessOptions,
): Promise<CheckAnswer & { limit?: string }> {
  const temporary = temporaryFolder(reaper);
  const child = fork(new URL('./check-process.child.js', import.meta.url), [], {
    execArgv: [`--max-old-space-size=${job.memoryMb}`],
    env: { ...process.env, ...(temporary && { TMPDIR: temporary, TEMP: temporary, TMP: temporary }) },
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    serialization: 'advanced',
    // In a process group of its own, Ctrl-C does not reach it, and whatever it starts can be found.
    detached: process.platform !== 'win32',
  });
  const { pid } = child;
  const memoryLimit = `It used more than the limit of ${formatCount(job.memoryMb)} MB. --max-memory allows more.`;
  let answer: CheckAnswer | undefined;
  let limit: string | undefined;
  let output = '';
  let grace: NodeJS.Timeout | undefined;

  const kill = (): void => void (pid !== undefined && killTree(pid));
  const stop = (reason: string): void => {
    limit ??= reason;
    if (child.connected) child.send('stop', () => {});
    grace ??= setTimeout(kill, graceMs);
  };
  const interrupt = (): void => stop('The check was interrupted.');
  const deadline = setTimeout(
    stop,
    timeoutMs,
    `It did not finish within ${formatDuration(timeoutMs)}. --timeout allows more time.`,
  );
  // The heap's limit covers neither buffers nor the process of a protocol in another language.
  const memoryPoll = setInterval(() => {
    if (pid === undefined || memoryOfTree(pid) <= job.memoryMb * 2 ** 20) return;
    limit ??= memoryLimit;
    kill();
  }, memoryPollMs);
  signal?.addEventListener('abort', interrupt);

  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    output = (output + text).slice(-8 * outputKept);
  });
  child.on('message', (message: CheckAnswer) => {
    answer ??= message;
    kill();
  });
  if (pid !== undefined) reaper.add(pid);
  child.send(job, () => {});

  return new Promise<string>((resolve) => {
    child.on('error', (error) => pid === undefined && resolve(`could not be started: ${error.message}`));
    // What the file has started may hold the pipe open, so the rest of the tree is killed before `close` can come.
    child.on('exit', () => {
      kill();
      setTimeout(() => child.stderr?.destroy(), graceMs).unref();
    });
    child.on('close', (status, signal) => resolve(signal ? `was ended by ${signal}` : `exited with status ${status}`));
  }).then((ending) => {
    clearTimeout(deadline);
    clearTimeout(grace);
    clearInterval(memoryPoll);
    signal?.removeEventListener('abort', interrupt);
    if (pid !== undefined) reaper.remove(pid);
    if (temporary !== undefined) reaper.removeFolder(temporary);
    if (answer !== undefined) return { ...answer, limit };
    if (limit === undefined && output.includes('heap out of memory')) limit = memoryLimit;
    const lastLines = output.slice(-outputKept).trim().split('\n').slice(-5).join('\n');
    return {
      error:
        limit ?? `Its process ${ending} before the check was over.${lastLines && ` It printed last:\n${lastLines}`}`,
    };
  });
}
