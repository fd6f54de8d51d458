import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { findBuiltInProtocol, isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted, printable } from '../../../shared/util/format.ts';
import { quote } from '../../../shared/util/name-matching.ts';
import { type Comparison, comparisonStatus, documentOf, isOverloaded } from '../../compare/comparison.ts';
import { formatCsv } from '../../compare/csv.ts';
import { axisKeys, type GridOptions, resolveGrid } from '../../compare/grid.ts';
import { notesOf } from '../../compare/notes.ts';
import { runComparison, runFolders } from '../../compare/run-grid.ts';
import { type Settings, settingsOf } from '../../scenario/settings.ts';
import { createOutFolder, runFiles, saveJson } from '../../store/folder.ts';
import { formatComparison } from '../../terminal/comparison.ts';
import { formatMarkdown } from '../../terminal/comparison-markdown.ts';
import { writeComparisonReport } from '../../web/static-report/report.ts';
import { jsonOption, outOption } from '../flags/output-flags.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { listProtocols } from '../io/advice.ts';
import { print, printError, printJson, untilInterrupted } from '../io/output.ts';
import { runWithProgress } from '../io/run-progress.ts';

type CompareFlags = ScenarioFlags & CompareOptions & { protocols?: string };

/** A list flag that is given twice adds to its list. */
function list(flags: string, about: string): Option {
  return new Option(flags, about).argParser((text, before?: string) => (before ? `${before},${text}` : text));
}

export function register(program: Command): void {
  const command = program
    .command('compare')
    .description('run one experiment over several protocols, sizes, loads and latencies, and say which is best where')
    .argument('[file]', 'a scenario, in which the keys of the list flags may hold lists')
    .optionsGroup('Lists, of which every combination is run:')
    .addOption(
      list(
        '--protocols <list>',
        'built-in names and files; "all" is the eleven without clocks, "timed" the leases (default: all)',
      ),
    )
    .addOption(list('--protocol <list>', 'the same').conflicts('protocols').hideHelp())
    .addOption(list('--nodes <list>', 'such as 3,5,9 or 2..16 (default: 5)'))
    .addOption(list('--load <list>', 'heavy, light, random, poisson (default: heavy, or poisson with --rate)'))
    .addOption(list('--rate <list>', 'random requests per second at each thread, such as 1,5,20'))
    .addOption(list('--hot <list>', "n0's share of all requests, such as none,0.5,0.9"))
    .addOption(
      list('--latency <list>', 'such as 1ms,10ms, 1ms..5ms (uniform) or ~5ms (exponential) (default: 1ms in sim)'),
    )
    .addOption(list('--threads <list>', 'contending threads per node (default: 1)'))
    .addOption(list('--batch <list>', 'most local entries served by one cluster grant (default: 1)'))
    .addOption(list('--recovery <list>', 'none, retransmit, regroup (default: none)'));
  addScenarioFlags(command, axisKeys, { engine: 'sim', stagger: true })
    .option('--each-fault', 'run without faults and then with each alone, instead of with all at once')
    .option('--repeat <n>', 'run everything with this many seeds, and show 95% confidence intervals')
    .addOption(outOption())
    .addOption(jsonOption().conflicts(['csv', 'markdown']))
    .addOption(new Option('--csv', 'print one line of CSV per run').conflicts('markdown'))
    .option('--markdown', 'print the tables as Markdown')
    .addHelpText(
      'after',
      `
Exit status: 0 when every row has a verdict, even a violation; otherwise 3.

Examples:
  mutexlab compare
  mutexlab compare --nodes 16 --rate 0.5,1,2,5,10,20 --repeat 3 --out sweep
  mutexlab compare --nodes 16 --rate 1 --hot none,0.5,0.9
  mutexlab compare --protocols ricart-agrawala,maekawa,./mine.ts --nodes 2..16 --load light,heavy --csv
  mutexlab compare --protocols ricart-agrawala,suzuki-kasami,misra --engine process --repeat 5
  mutexlab compare --protocols ricart-agrawala --threads 8 --batch 1,2,4,8
  mutexlab compare --recovery none,retransmit --fault "drop rate=0.02" --repeat 9`,
    )
    .action(async (file: string | undefined, flags: CompareFlags) => {
      if (file !== undefined && (isProtocolFile(file) || findBuiltInProtocol(file))) {
        throw new InputError(`${quote(file)} is a protocol, not a scenario; ${listProtocols}`);
      }
      const protocols = settingsOf({ protocols: flags.protocols }, () => '--protocols');
      const sources = [...(await scenarioSources(file, flags)), protocols];
      process.exitCode = await runCompare(sources, { ...flags, staggers: file === undefined });
    });
  redescribe(command, {
    entries: 'entries per thread (default: 100, and 2000/N above 20 nodes; with --rate, about as many)',
  });
}

interface CompareOptions extends GridOptions {
  out?: string;
  json?: boolean;
  csv?: boolean;
  markdown?: boolean;
}

/** Gives the exit status. */
async function runCompare(sources: Settings[], options: CompareOptions): Promise<number> {
  const cells = await resolveGrid(sources, options);
  const out = createOutFolder(options.out, 'compare', [...Object.values(runFiles), ...runFolders(cells)]);
  const comparison = await untilInterrupted((signal) => runComparison(cells, out, { signal, run: runWithProgress }));
  // Printed first, so that a full disk loses no figure.
  show(comparison, out, options);
  saveJson(join(out, runFiles.result), documentOf(comparison));
  const report = writeComparisonReport(out, documentOf(comparison).rows);
  if (report && !options.json && !options.csv && !options.markdown) print(`Charts:  ${printable(report)}`);
  return comparisonStatus(comparison);
}

function pageWidth(): number {
  return Math.max(40, process.stdout.columns || Number(process.env.COLUMNS) || 100);
}

function show(comparison: Comparison, out: string, { json, csv, markdown }: CompareOptions): void {
  if (!json && !csv)
    return print(
      markdown
        ? formatMarkdown(comparison)
        : formatComparison(comparison, out, pageWidth(), process.stdout.rows || undefined),
    );
  if (json) printJson(documentOf(comparison));
  else process.stdout.write(formatCsv(comparison));
  const overloaded = comparison.lines.filter(isOverloaded).length;
  if (overloaded > 0)
    printError(`warning: ${overloaded} of ${counted(comparison.lines.length, 'line')} overloaded; see the backlog`);
  for (const { heading, sentences } of notesOf(comparison)) printError([heading, ...sentences.slice(0, 1)].join(': '));
}
