import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import type { TraceHeader } from '../../shared/trace/events.ts';
import { InputError } from '../../shared/util/errors.ts';
import { blameDamage, replayCommand, runFiles } from '../store/folder.ts';
import { SavedTrace } from '../store/trace-file.ts';
import { csvLines } from './csv.ts';
import { type Exporter, jsonLine } from './exporter.ts';
import { PerfettoExporter } from './perfetto.ts';
import { CsvExporter, JsonLinesExporter } from './rows.ts';
import { ShivizExporter } from './shiviz.ts';

export const traceFormats = ['shiviz', 'perfetto', 'jsonl', 'csv'] as const;
export type TraceExportFormat = (typeof traceFormats)[number];

const exporters: Record<TraceExportFormat, new (header: TraceHeader) => Exporter> = {
  shiviz: ShivizExporter,
  perfetto: PerfettoExporter,
  jsonl: JsonLinesExporter,
  csv: CsvExporter,
};

const chunkLength = 32 * 1024;

/** Writes no faster than `output` takes it, and stops if that fails. Gives a warning if the trace is not whole. */
export async function exportRun(folder: string, format: TraceExportFormat, output: Writable): Promise<string | null> {
  const Format = exporters[format];
  const trace = openTrace(folder);
  try {
    return await stream(trace, new Format(trace.header), output, folder);
  } catch (error) {
    throw blameDamage(join(folder, runFiles.trace), error);
  }
}

interface ThreadStep {
  thread: number;
  words: string;
  values: Record<string, number | string>;
  inside: number[];
}

/** A counterexample between threads has steps instead of a trace. Each becomes one line. */
export function formatSteps(steps: ThreadStep[], loopStart: number | null, format: TraceExportFormat): string {
  const rows = steps.map((step, index) => ({ step: index + 1, ...step, repeats: index >= (loopStart ?? Infinity) }));
  if (format === 'jsonl') return rows.map((row) => `${jsonLine(row)}\n`).join('');
  if (format !== 'csv') {
    throw new InputError(`${format} shows nodes and their messages; export the steps of threads as svg, jsonl or csv`);
  }
  const names = [...new Set(steps.flatMap(({ values }) => Object.keys(values)))];
  return csvLines([
    ['step', 'thread', 'words', 'inside', 'repeats', ...names],
    ...rows.map(({ step, thread, words, inside, repeats, values }) => [
      step,
      thread,
      words,
      inside.join(' '),
      repeats,
      ...names.map((name) => values[name]),
    ]),
  ]);
}

async function stream(trace: SavedTrace, exporter: Exporter, output: Writable, folder: string): Promise<string | null> {
  const write = (text: string): Promise<boolean> => new Promise((done) => output.write(text, (error) => done(!error)));
  let chunk = exporter.begin();
  let hasEnded = false;
  for (const event of trace.events()) {
    hasEnded ||= event.kind === 'end';
    chunk += exporter.add(event);
    if (chunk.length < chunkLength) continue;
    if (!(await write(chunk))) return null;
    chunk = '';
  }
  await write(chunk + exporter.end());
  return (
    trace.warning ?? (hasEnded ? null : `${folder}: the trace has no end; its run was cut short, or still goes on.`)
  );
}

function openTrace(folder: string): SavedTrace {
  const holds = (name: string): boolean => existsSync(join(folder, name));
  if (holds(runFiles.trace)) return new SavedTrace(folder);
  if (holds(runFiles.replay)) {
    throw new InputError(`${folder} holds no trace. This makes one: ${replayCommand(folder)} --out DIR`);
  }
  if (holds(runFiles.result))
    throw new InputError(
      `${folder} holds no trace; name the folder of one of its runs, or draw its charts with --format svg`,
    );
  return new SavedTrace(folder);
}
