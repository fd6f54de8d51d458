import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';

const tail = { bytes: 4096, lines: 8 };

/** The last few lines of a log, indented for an error message. */
export function endOfLog(text: string): string {
  // A stack's frames would crowd out the error above them.
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  return lines
    .slice(-tail.lines)
    .map((line) => `  ${line}`)
    .join('\n');
}

/** As `endOfLog`, for each of these files that exists. */
export function lastLines(...paths: string[]): string {
  return paths
    .map((path) => endOfLog(lastBytes(path)))
    .filter((lines) => lines !== '')
    .join('\n');
}

function lastBytes(path: string): string {
  if (statSync(path, { throwIfNoEntry: false }) === undefined) return '';
  const file = openSync(path, 'r');
  const bytes = Buffer.alloc(tail.bytes);
  const length = readSync(file, bytes, 0, tail.bytes, Math.max(0, fstatSync(file).size - tail.bytes));
  closeSync(file);
  return bytes.toString('utf8', 0, length);
}
