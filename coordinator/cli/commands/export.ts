import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { pickName, quote } from '../../../shared/util/name-matching.ts';
import { readWord } from '../../../shared/util/value-readers.ts';
import { exportRun, formatSteps, type TraceExportFormat, traceFormats } from '../../export/export.ts';
import { namedFigure } from '../../web/figures/named-figures.ts';
import { toSvg } from '../../web/figures/svg.ts';
import { findCounterexample, withReplay } from '../../web/static-report/replayed.ts';
import { readReport } from '../../web/static-report/report.ts';
import { keepHeapSmall } from '../io/heap.ts';
import { printError } from '../io/output.ts';

interface ExportFlags {
  format?: string;
  figure?: string;
  events?: string;
  fields?: boolean;
}

const formats = 'shiviz, perfetto, jsonl, csv or svg';

export function register(program: Command): void {
  program
    .command('export')
    .description('write a figure, or a trace for other tools, to standard output')
    .argument('<dir>', 'the folder of a run, a counterexample or a comparison, or the file of one counterexample')
    .option('--format <name>', formats)
    .option('--figure <name>', 'what svg draws; see below')
    .option('--events <a..b>', 'the events that a diagram shows (default: those around the violation, or the first)')
    .option('--fields', "label a diagram's arrows with their messages' fields, where there is room (default)")
    .option('--no-fields', 'label them with their types only')
    .addHelpText(
      'after',
      `
Figures, of which the first is the default:
  a run or a counterexample   diagram, time, order, waits
  a thread counterexample     steps
  a comparison                messages, wait, sync, throughput; and for a second list, such as wait-by-nodes

Examples:
  mutexlab run --nodes 3 --entries 2 --out first
  mutexlab export first --format svg > first.svg
  mutexlab export first --format shiviz > first.log
  mutexlab export first --format perfetto > first.json
  mutexlab export first --format jsonl | jq 'select(.kind == "enter")'
  mutexlab compare --rate 1,10,50 --out sweep
  mutexlab export sweep --format svg --figure wait > wait.svg`,
    )
    .action(async (path: string, flags: ExportFlags) => {
      if (flags.format === undefined) throw new InputError(`give --format: ${formats}`);
      const format = pickName('format', flags.format, [...traceFormats, 'svg'] as const);
      const misplaced = (['figure', 'events', 'fields'] as const).find((flag) => flags[flag] !== undefined);
      if (format !== 'svg' && misplaced) throw new InputError(`--${misplaced} needs --format svg`);
      const warnings = await (format === 'svg' ? exportFigure(path, flags) : exportTrace(path, format));
      for (const warning of warnings) printError(`warning: ${warning}`);
    });
}

/** Gives the warnings. */
async function exportFigure(path: string, { figure, events, fields = true }: ExportFlags): Promise<string[]> {
  const options = { name: figure, events: events === undefined ? undefined : readEvents(events), showsFields: fields };
  const { report, warnings } = await readReport(path);
  process.stdout.write(toSvg(namedFigure(report, options)));
  return warnings;
}

/** Gives the warnings. */
async function exportTrace(path: string, format: TraceExportFormat): Promise<string[]> {
  keepHeapSmall();
  const write = (folder: string): Promise<string | null> => exportRun(folder, format, process.stdout);
  const counterexample = findCounterexample(path);
  const warning = await (counterexample === null
    ? write(path)
    : withReplay(counterexample.file, {
        cluster: write,
        threads({ steps, loopStart }) {
          process.stdout.write(formatSteps(steps, loopStart, format));
          return null;
        },
      }));
  return [...(counterexample?.warnings ?? []), ...(warning === null ? [] : [warning])];
}

function readEvents(text: string): [number, number] {
  const [first, last] = /^(\d+)\s*(?:\.{2,3}|[-–])\s*(\d+)$/.exec(readWord(text))?.slice(1).map(Number) ?? [];
  if (first >= 1 && last > first) return [first, last];
  throw new InputError(`--events: expected a rising range from 1 up, such as 10..60, but found ${quote(text)}`);
}
