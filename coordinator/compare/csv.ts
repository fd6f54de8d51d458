// Writes one line for each run, with plain numbers, so that a spreadsheet or a script can do its own statistics.
import { round } from '../../shared/util/format.ts';
import { csvLines } from '../export/csv.ts';
import type { RunResult } from '../judge/result.ts';
import { type Comparison, documentOf, isMeasured, outcomeOf } from './comparison.ts';
import { sentOfType } from './comparison-table.ts';

type Field = [title: string, read: (run: RunResult) => unknown];

const settings = [
  'engine',
  'nodes',
  'load',
  'threads',
  'batch',
  'recovery',
  'hold',
  'think',
  'latency',
  'seed',
] as const;

const facts: Field[] = [
  ...settings.map((key): Field => [key, ({ scenario }) => scenario[key]]),
  ['faults', ({ scenario }) => scenario.faults.join('; ')],
  ['faultsFired', ({ faults }) => faults.reduce((sum, { fired }) => sum + fired, 0)],
  ['verdict', outcomeOf],
  ['entries', (run) => run.entries],
  ['messages', (run) => (run.client ? null : run.messages.total)],
  ['formula', (run) => run.formula?.text],
  ['formulaMin', (run) => run.formula?.min],
  ['formulaMax', (run) => run.formula?.max],
];

const figures: Field[] = [
  ['messagesPerEntry', (run) => (run.client ? null : run.messages.perEntry)],
  ['bytesPerEntry', (run) => (run.client ?? run).bytesPerEntry],
  ['overheadPerEntry', (run) => round(run.messages.overhead / run.entries, 4)],
  ['syncP50', (run) => run.syncDelay?.messageDelays?.p50],
  ['syncMean', (run) => run.syncDelay?.messageDelays?.mean],
  ['syncP50Ms', (run) => run.syncDelay?.ms.p50],
  ['syncMeanMs', (run) => run.syncDelay?.ms.mean],
  ['waitP50Ms', (run) => run.waitMs.p50],
  ['waitP99Ms', (run) => run.waitMs.p99],
  ['waitMaxMs', (run) => run.waitMs.max],
  ['fairness', (run) => run.fairness?.index],
  ['overtaking', (run) => run.fairness?.overtaking],
  ['entriesPerSecond', (run) => run.entriesPerSecond],
];

/** These come last, so that a script which reads the other columns by their position keeps working. */
const lastFields: Field[] = [
  ...(['rate', 'hot', 'warmup'] as const).map((key): Field => [key, ({ scenario }) => scenario[key]]),
  ['backlog', (run) => run.overload?.backlog],
  ['waitMeanMs', (run) => (isMeasured(run) ? run.waitMs.mean : null)],
  ['roundTripsPerEntry', (run) => (isMeasured(run) ? run.client?.roundTripsPerEntry : null)],
];

export function formatCsv(comparison: Comparison): string {
  const types = new Set(documentOf(comparison).rows.flatMap(({ messages }) => Object.keys(messages.byType)));
  const byType = [...types]
    .sort()
    .map((type): Field => [`perEntry.${type}`, (run) => round(sentOfType(run, type) / run.entries, 4)]);
  const fields: Field[] = [
    ...facts,
    ...[...figures, ...byType].map(([title, read]): Field => [title, (run) => (isMeasured(run) ? read(run) : null)]),
    ['out', (run) => run.out],
    ...lastFields,
  ];
  return csvLines([
    ['protocol', ...fields.map(([title]) => title)],
    ...comparison.lines.flatMap(({ name, runs }) => runs.map((run) => [name, ...fields.map(([, read]) => read(run))])),
  ]);
}
