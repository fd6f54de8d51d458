import { join } from 'node:path';
import type { Command } from 'commander';
import { counted, formatCount, formatMs, formatNumber, printable } from '../../../shared/util/format.ts';
import { exitStatus, exitStatusOf } from '../../../shared/verdict.ts';
import type { RunResult } from '../../judge/result.ts';
import { describeFormula } from '../../run/cost-formula.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { settingsOf } from '../../scenario/settings.ts';
import { createOutFolder, runFiles, saveJson } from '../../store/folder.ts';
import { formatTable } from '../../terminal/table.ts';
import { formatProperties, formatVerdict, paint, printableLines } from '../../terminal/text.ts';
import { writeComparisonReport } from '../../web/static-report/report.ts';
import { jsonOption, outOption } from '../flags/output-flags.ts';
import { exitStatusOfRuns } from '../io/exit-status.ts';
import { print, printJson, untilInterrupted } from '../io/output.ts';
import { runWithProgress } from '../io/run-progress.ts';

export function register(program: Command): void {
  program
    .command('demo')
    .description('the three main protocols side by side on real processes, then a lost token regenerated')
    .addOption(outOption())
    .addOption(jsonOption())
    .addHelpText('after', '\nExample:\n  mutexlab demo --out first-look')
    .action(async (flags: { out?: string; json?: boolean }) => {
      process.exitCode = await runDemo(flags);
    });
}

const size = { nodes: 5, threads: 2, entries: 20 };
const lostPing = 'drop type=ping count=1 after=20';
const demoRuns = {
  'ricart-agrawala': { protocol: 'ricart-agrawala' },
  'suzuki-kasami': { protocol: 'suzuki-kasami' },
  misra: { protocol: 'misra' },
  'misra-lost-ping': { protocol: 'misra', faults: [lostPing] },
};

/** Gives the exit status. */
async function runDemo(flags: { out?: string; json?: boolean }): Promise<number> {
  const out = createOutFolder(flags.out, 'demo', [runFiles.result, ...Object.keys(demoRuns)]);
  const rows: RunResult[] = [];
  await untilInterrupted(async (signal) => {
    for (const [name, settings] of Object.entries(demoRuns)) {
      if (signal.aborted) return;
      const experiment = await resolveExperiment(settingsOf({ ...size, ...settings }));
      rows.push(await runWithProgress(experiment, { out: createOutFolder(join(out, name), name), signal }));
    }
  });
  const document = { format: 1, rows };
  saveJson(join(out, runFiles.result), document);
  const report = writeComparisonReport(out, rows);
  if (flags.json) printJson(document);
  else print(formatDemo(rows, out, report));
  return exitStatusOfRuns(rows, Object.keys(demoRuns).length);
}

function formatDemo(rows: RunResult[], out: string, report: string | null): string {
  const right = (title: string): { title: string; align: 'right' } => ({ title, align: 'right' });
  const clean = rows.filter(({ faults }) => faults.length === 0);
  const table = formatTable(
    [
      { title: 'protocol' },
      { title: 'verdict' },
      right('entries'),
      right('messages'),
      right('per entry'),
      { title: 'formula' },
      right('wait p50'),
    ],
    clean.map(({ scenario, properties, entries, messages, formula, waitMs }) => [
      scenario.protocol,
      exitStatusOf(properties) === exitStatus.holds ? formatVerdict('holds') : formatProperties(properties),
      formatCount(entries),
      formatCount(messages.total),
      formatNumber(messages.perEntry),
      formula ? describeFormula(formula) : '',
      formatMs(waitMs.p50),
    ]),
  );
  return [
    paint.bold(`Three protocols, each on ${size.nodes} processes with ${size.threads} threads`),
    table,
    ...rows.filter((row) => !clean.includes(row)).flatMap(describeLoss),
    ...rows.flatMap(({ explanation }) => printableLines(explanation)),
    `Results: ${printable(out)}${report ? `\nCharts:  ${printable(report)}` : ''}\nNext:    npx mutexlab run --protocol suzuki-kasami --fault "drop type=token count=1 after=20"`,
  ].join('\n\n');
}

function describeLoss({ faults, regenerations, entries, properties }: RunResult): string[] {
  const outcome = `${counted(faults[0].fired, 'ping')} lost, ${regenerations} regenerated, ${counted(entries, 'entry', 'entries')} made`;
  return [paint.bold(`Misra again, with the fault "${lostPing}"`), `${outcome}: ${formatProperties(properties)}`];
}
