import type { Algorithm } from '../../node/memory/algorithms/catalogue.ts';
import type { ThreadSettings } from '../../node/memory/core/program.ts';
import { formatPlace } from '../../node/memory/core/source.ts';
import { counted, formatCount, printable, shellWord } from '../../shared/util/format.ts';
import { changesBetween } from '../check/threads/counterexample-text.ts';
import type { ThreadReplayResult } from '../check/threads/replay-result.ts';
import { describeSettings, unitOf } from '../scenario/thread-settings.ts';
import type { ThreadsResult } from '../threads/result.ts';
import { formatTable } from './table.ts';
import { formatParagraphs, formatProperties, paint } from './text.ts';

export interface ThreadsRow {
  algorithm: Algorithm;
  settings: ThreadSettings;
  result: ThreadsResult;
}

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

function rate({ entriesPerSecond }: ThreadsResult): string {
  return entriesPerSecond === null ? '-' : formatCount(Math.round(entriesPerSecond));
}

/** An algorithm that may be wrong must not look right because it got through one run. */
function cleanRunWarning({ algorithm, result }: ThreadsRow): string[] {
  const { algorithm: target, discipline, memory } = result.scenario;
  const mayBeWrong = algorithm.flaw !== undefined || algorithm.path !== undefined || memory !== undefined;
  if (!mayBeWrong || Object.values(result.properties).some((verdict) => verdict !== 'holds')) return [];
  const flags = `${discipline ? ` --discipline ${discipline}` : ''}${memory ? ` --memory ${memory}` : ''}`;
  return [`A clean run proves nothing. To try every interleaving: mutexlab check ${shellWord(target)}${flags}`];
}

export function formatThreadsRun(row: ThreadsRow): string {
  const { algorithm, settings, result } = row;
  const { entries, contended, overtaking, counter, answer, speedUp, threads } = result;
  const [one, many] = unitOf(algorithm);
  const repeats = !algorithm.fixed && !algorithm.speedUp;
  const figures = [
    repeats && result.entriesPerSecond !== null && ['throughput', `${rate(result)} ${many}/s`],
    repeats && ['completed', counted(entries, one, many)],
    contended !== undefined && ['had to wait', counted(contended, one, many)],
    counter !== undefined && ['counter', `${formatCount(counter.value)} after ${counted(counter.writes, 'increment')}`],
    overtaking !== undefined && ['worst overtaking', formatCount(overtaking)],
    repeats && [
      'shares',
      threads.map(({ id, role, share }) => `${id}${role ? ` (${role})` : ''} ${percent(share)}`).join(', '),
    ],
    answer !== undefined && ['answer', answer],
    speedUp !== undefined && ['speed-up', `${speedUp} × one thread`],
  ].filter((figure) => figure !== false);
  const sizes = [
    ...describeSettings(algorithm, settings),
    ...(settings.memory === 'tso' ? ['plain stores (tso)'] : []),
  ];
  const paragraphs = [
    [`${paint.bold(printable(algorithm.name))}: ${sizes.join(', ')}`, formatProperties(result.properties)],
    figures.map(([title, value]) => `${paint.dim(title.padEnd(17))} ${value}`),
    [...result.explanation, ...cleanRunWarning(row)].map(printable),
  ];
  return formatParagraphs(paragraphs);
}

export function formatThreadsComparison(rows: ThreadsRow[]): string {
  const speedUps = rows.some(({ result }) => result.speedUp !== undefined);
  const figures = ['threads', 'per second', 'shares', 'had to wait', 'overtaking', ...(speedUps ? ['speed-up'] : [])];
  const table = formatTable(
    [{ title: 'algorithm' }, ...figures.map((title) => ({ title, align: 'right' as const })), { title: 'verdict' }],
    rows.map(({ algorithm, settings, result }) => {
      const { threads, contended, overtaking, entries, properties, speedUp } = result;
      const shares = threads.map(({ share }) => share);
      const failed = Object.entries(properties).filter(([, verdict]) => verdict !== 'holds');
      return [
        printable(algorithm.name),
        String(settings.threads),
        rate(result),
        `${percent(Math.min(...shares))} to ${percent(Math.max(...shares))}`,
        contended === undefined ? '-' : percent(contended / Math.max(1, entries)),
        overtaking === undefined ? '-' : formatCount(overtaking),
        ...(speedUps ? [String(speedUp ?? '-')] : []),
        failed.length === 0 ? paint.green('all hold') : formatProperties(Object.fromEntries(failed)),
      ];
    }),
  );
  const notes = rows.flatMap((row) => [
    ...row.result.explanation.map((line) => `${row.algorithm.name}: ${line}`),
    ...cleanRunWarning(row),
  ]);
  return notes.length === 0 ? table : `${table}\n\n${notes.map(printable).join('\n')}`;
}

export function formatReplay(result: ThreadReplayResult, expectationMet: boolean | undefined): string {
  const { scenario, threads, initial, steps, loopStart, properties, explanation, out } = result;
  const start = Object.entries(initial).map(([name, value]) => `${name} = ${value}`);
  const rows = steps.map(({ thread, words, values, place }, index) => [
    `${index + 1}.`,
    printable(`${threads[thread]} ${words}${place ? `  (${formatPlace(place)})` : ''}`),
    printable(changesBetween(steps[index - 1]?.values ?? initial, values)),
  ]);
  if (loopStart !== null) rows.splice(loopStart, 0, ['', paint.dim('and then, again and again:'), '']);
  const expectation = expectationMet === undefined ? '' : ` (${expectationMet ? 'as' : 'NOT as'} expected)`;
  return [
    `${paint.bold(printable(result.name ?? scenario.algorithm))}: ${counted(threads.length, 'thread')}, starting from ${printable(start.join(', '))}`,
    formatTable([{ title: '', align: 'right' }, { title: 'step' }, { title: 'changes' }], rows),
    [
      `In this run: ${formatProperties(properties) || 'nothing to judge yet'}${expectation}`,
      ...explanation.map(printable),
    ].join('\n'),
    `Saved in ${printable(out)}`,
  ].join('\n\n');
}
