import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { readBudgets } from '../../../shared/faults/budgets.ts';
import { findBuiltInProtocol, isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import type { Experiment } from '../../../shared/scenario/experiment.ts';
import type { Scenario } from '../../../shared/scenario/scenario.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted, printable } from '../../../shared/util/format.ts';
import { findName, quote } from '../../../shared/util/name-matching.ts';
import { exitStatus, exitStatusOf, type Properties } from '../../../shared/verdict.ts';
import { type HuntOptions, hunt } from '../../hunt/hunt.ts';
import { huntKinds, timingKeys } from '../../hunt/scenario-generator.ts';
import { toCounterexample } from '../../hunt/to-counterexample.ts';
import { resolveExperiment } from '../../scenario/resolve.ts';
import { isGiven, settingsOf } from '../../scenario/settings.ts';
import { saveCounterexample } from '../../store/counterexample-file.ts';
import { createOutFolder } from '../../store/folder.ts';
import { formatSteps, replayLine } from '../../terminal/check-result.ts';
import { formatProperties, paint } from '../../terminal/text.ts';
import { addScenarioFlags, redescribe, type ScenarioFlags, scenarioSources } from '../flags/scenario-flags.ts';
import { readCount } from '../flags/values.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

const defaults = { engine: 'sim', entries: 4 } as const;

export function register(program: Command): void {
  const command = program
    .command('hunt')
    .description('try random schedules and faults in the simulator until a property breaks, then shrink the case')
    .argument('[file]', 'a scenario, or a protocol by its file or name')
    .option('--runs <n>', 'how many to try (default: 1000)')
    .option('--faults <kinds>', 'what it may inject, such as drop,crash or drop:1 (default: none)');
  addScenarioFlags(command, [], defaults)
    .option('--out <dir>', 'where a counterexample goes (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab hunt --protocol maekawa --nodes 13
  mutexlab hunt my-protocol.ts --nodes 7 --faults duplicate,reorder
  mutexlab hunt --protocol raymond --recovery regroup --faults crash,restart,pause,partition`,
    )
    .action(async (file: string | undefined, flags: HuntFlags) => {
      process.exitCode = await runHunt(file, flags, defaults);
    });
  const drawn = '(default: drawn for each run)';
  redescribe(command, {
    engine: null,
    listen: null,
    joinTimeout: null,
    load: `heavy, light or random ${drawn}`,
    hold: `time inside the section ${drawn}`,
    think: `time between entries ${drawn}`,
    latency: `added to every message ${drawn}`,
    expect: 'the violation that makes the hunt a success, such as progress=violated',
  });
}

interface HuntFlags extends ScenarioFlags {
  runs?: string;
  faults?: string;
  out?: string;
  json?: boolean;
}

const defaultRuns = '1000';
const mostRuns = 1e9;
const usualBudget = 2;

/** Gives the exit status. */
async function runHunt(file: string | undefined, flags: HuntFlags, defaults: Partial<Scenario>): Promise<number> {
  const runs = readCount('--runs', flags.runs ?? defaultRuns, mostRuns);
  const budgets = readBudgets(flags.faults ?? 'none', huntKinds, usualBudget);
  const { experiment, timing } = await prepare(file, flags, defaults);
  const { scenario, protocol } = experiment;
  if (budgets['kill-thread'] && scenario.threads === 1)
    throw new InputError('--faults: kill-thread needs --threads 2 or more');
  if (flags.out !== undefined) createOutFolder(flags.out, protocol.name, []);

  const progress = new SearchProgressLine();
  const { caught, found } = await untilInterrupted(async (signal) => {
    const caught = await hunt(experiment, { runs, budgets, timing, signal, onProgress: (text) => progress.show(text) });
    return { caught, found: caught.shrunk && (await toCounterexample(experiment, caught.shrunk, signal)) };
  }).finally(() => progress.clear());

  const verdict = caught.runs === runs ? 'holds' : 'unknown';
  const properties: Properties = caught.first?.properties ?? {
    exclusion: verdict,
    progress: verdict,
    integrity: verdict,
  };
  const clean = `${counted(caught.runs, 'run')} broke nothing. That is no proof; "mutexlab check" gives one for small sizes.`;
  const explanation = found?.explanation ?? [verdict === 'holds' ? clean : `The hunt was interrupted. ${clean}`];
  const counterexample = found ? saveCounterexample(protocol.name, found.counterexample, flags.out) : null;
  const warnings = (caught.unfired ?? []).map((fault) => `${quote(fault)} fired in no run, so it was not tested.`);

  if (flags.json)
    printJson({ format: 1, properties, explanation, warnings, counterexample, runs: caught.runs, seed: scenario.seed });
  else {
    const kinds = huntKinds.filter((kind) => budgets[kind]).join(', ');
    print(
      `${paint.bold(printable(protocol.name))}: ${describeSize(scenario)}, ${kinds ? `faults: ${kinds}` : 'no random faults'}, seed ${scenario.seed}`,
    );
    print(`${formatProperties(properties)} ${paint.dim(`(${counted(caught.runs, 'run')})`)}\n`);
    if (caught.shrunk && caught.shrunk !== caught.first) print(`Shrunk to ${describeSize(caught.shrunk.scenario)}.`);
    print(explanation.map(printable).join('\n'));
    if (found?.counterexample.stem.length) print(`\n${formatSteps(found.counterexample).join('\n')}`);
    if (counterexample !== null) print(`\n${replayLine(counterexample)}`);
  }
  if (flags.json && caught.first?.ending === 'failed') printError(explanation.at(-1) ?? '');
  for (const warning of warnings) printError(`warning: ${warning}`);
  // A hunt ends at any violation, and has then shown nothing of a property that was expected to hold.
  if (!Object.values(scenario.expect).includes('violated')) return exitStatusOf(properties);
  const status = exitStatusOf(properties, scenario.expect);
  if (status === exitStatus.violated) printError(`"expect" is not met; it asks for ${JSON.stringify(scenario.expect)}`);
  return status;
}

async function prepare(
  file: string | undefined,
  flags: HuntFlags,
  defaults: Partial<Scenario>,
): Promise<{ experiment: Experiment; timing: HuntOptions['timing'] }> {
  const namesProtocol =
    file !== undefined && (isProtocolFile(file) || (!existsSync(file) && findBuiltInProtocol(file)));
  if (namesProtocol && flags.protocol !== undefined) throw new InputError('the protocol is given twice');
  if (flags.engine !== undefined && !findName(String(flags.engine), ['sim'])) {
    throw new InputError(
      '--engine: a hunt runs in sim; replay what it finds with "mutexlab run FILE --engine process"',
    );
  }
  const sources = await (namesProtocol
    ? scenarioSources(undefined, { ...flags, protocol: file })
    : scenarioSources(file, flags));
  if (isGiven(sources, 'steps'))
    throw new InputError(`${file} fixes every step, which leaves nothing to hunt; "mutexlab run" replays it`);
  const experiment = await resolveExperiment(settingsOf(defaults), ...sources, settingsOf({ engine: 'sim' }));
  return { experiment, timing: timingKeys.filter((key) => !isGiven(sources, key)) };
}

function describeSize({ nodes, threads, entries, duration, recovery }: Scenario): string {
  return [
    counted(nodes, 'node') + (threads > 1 ? ` × ${threads} threads` : ''),
    entries === null ? `for ${duration}` : `${counted(entries, 'entry', 'entries')} each`,
    ...(recovery === 'none' ? [] : [`recovery by ${recovery}`]),
  ].join(', ');
}
