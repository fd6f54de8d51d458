import { printable } from '../../../shared/util/format.ts';

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(document: unknown): void {
  print(JSON.stringify(document, null, 2));
}

export function printError(message: string): void {
  process.stderr.write(`mutexlab: ${message.split('\n').map(printable).join('\n')}\n`);
}

/** A line on standard error, which takes the place of a progress line. */
export function printNotice(message: string): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  printError(message);
}

/** One line on standard error that rewrites itself. It shows only on a terminal. */
export class ProgressLine {
  private shown = false;

  show(text: string): void {
    if (!process.stderr.isTTY) return;
    process.stderr.write(`\r${printable(text).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.shown = true;
  }

  clear(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.shown = false;
  }
}

export const stopSignals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs `task` with a signal that Ctrl-C or SIGTERM aborts, so that it can end cleanly and keep what it has. */
export async function untilInterrupted<Value>(task: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  for (const signal of stopSignals) process.on(signal, abort);
  try {
    return await task(controller.signal);
  } finally {
    for (const signal of stopSignals) process.off(signal, abort);
  }
}

const logEveryMs = 3000;

/** A line that rewrites itself on a terminal; anywhere else, a new line every few seconds. */
export class SearchProgressLine extends ProgressLine {
  private lastLoggedMs = performance.now();

  override show(text: string): void {
    super.show(text);
    if (process.stderr.isTTY || performance.now() - this.lastLoggedMs < logEveryMs) return;
    this.lastLoggedMs = performance.now();
    process.stderr.write(`${text}\n`);
  }
}
