// The `hunt` command: flags in, a report printed, a counterexample saved.
import { existsSync } from 'node:fs';
import { InputError } from '../../../shared/errors.ts';
import { findName, quote } from '../../../shared/names.ts';
import { findBuiltInProtocol, isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import type { Scenario } from '../../../shared/scenario/scenario.ts';
import { isEmpty } from '../../../shared/scenario/values.ts';
import { exitStatus, exitStatusOf, type Properties } from '../../../shared/verdict.ts';
import { counted } from '../../../shared/words.ts';
import { readCount } from '../../cli/flags.ts';
import { print, printError, printJson, untilInterrupted } from '../../cli/output.ts';
import { type ScenarioFlags, scenarioSources } from '../../cli/scenario-flags.ts';
import { formatProperties, paint, printable } from '../../report/text.ts';
import { type Experiment, resolveExperiment } from '../../scenario/resolve.ts';
import { settingsOf } from '../../scenario/settings.ts';
import { createOutFolder } from '../../store/folder.ts';
import { readBudgets } from '../budgets.ts';
import { formatSteps, replayLine, SearchProgressLine, saveCounterexample } from '../presentation.ts';
import { distil } from './distil.ts';
import { huntKinds, timingKeys } from './draw.ts';
import { type HuntOptions, hunt } from './hunt.ts';

export interface HuntFlags extends ScenarioFlags {
  runs?: string;
  faults?: string;
  out?: string;
  json?: boolean;
}

const defaultRuns = '1000';
const mostRuns = 1e9;
const usualBudget = 2;

/** Gives the exit status. */
export async function runHunt(
  file: string | undefined,
  flags: HuntFlags,
  defaults: Partial<Scenario>,
): Promise<number> {
  const runs = readCount('--runs', flags.runs ?? defaultRuns, mostRuns);
  const budgets = readBudgets(flags.faults ?? 'none', huntKinds, usualBudget);
  const { experiment, timing } = await prepare(file, flags, defaults);
  const { scenario, protocol } = experiment;
  if (budgets['kill-thread'] && scenario.threads === 1)
    throw new InputError('--faults: kill-thread needs --threads 2 or more');
  if (flags.out !== undefined) createOutFolder(flags.out, protocol.name, []);

  const progress = new SearchProgressLine();
  const { caught, distilled } = await untilInterrupted(async (signal) => {
    const caught = await hunt(experiment, { runs, budgets, timing, signal, onProgress: (text) => progress.show(text) });
    return { caught, distilled: caught.shrunk && (await distil(experiment, caught.shrunk, signal)) };
  }).finally(() => progress.clear());

  const verdict = caught.runs === runs ? 'holds' : 'unknown';
  const properties: Properties = caught.first?.properties ?? {
    exclusion: verdict,
    progress: verdict,
    integrity: verdict,
  };
  const clean = `${counted(caught.runs, 'run')} broke nothing. That is no proof; "mutexlab check" gives one for small sizes.`;
  const explanation = distilled?.explanation ?? [verdict === 'holds' ? clean : `The hunt was interrupted. ${clean}`];
  const counterexample = distilled ? saveCounterexample(protocol.name, distilled.counterexample, flags.out) : null;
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
    if (distilled?.counterexample.stem.length) print(`\n${formatSteps(distilled.counterexample).join('\n')}`);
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
  const isGiven = (name: string): boolean =>
    sources.some(({ settings }) => settings.some(({ key, value }) => findName(key, [name]) && !isEmpty(value)));
  if (isGiven('steps'))
    throw new InputError(`${file} fixes every step, which leaves nothing to hunt; "mutexlab run" replays it`);
  const experiment = await resolveExperiment(settingsOf(defaults), ...sources, settingsOf({ engine: 'sim' }));
  return { experiment, timing: timingKeys.filter((key) => !isGiven(key)) };
}

function describeSize({ nodes, threads, entries, duration, recovery }: Scenario): string {
  return [
    counted(nodes, 'node') + (threads > 1 ? ` × ${threads} threads` : ''),
    entries === null ? `for ${duration}` : `${counted(entries, 'entry', 'entries')} each`,
    ...(recovery === 'none' ? [] : [`recovery by ${recovery}`]),
  ].join(', ');
}
