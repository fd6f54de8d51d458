// A hunt under Node: it reads the scenario, loads the user's code and saves the counterexample.
import { existsSync } from 'node:fs';
import { readBudgets } from '../../shared/faults/budgets.ts';
import { findBuiltInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { InputError } from '../../shared/util/errors.ts';
import { findName } from '../../shared/util/name-matching.ts';
import { located, readInteger, readWord } from '../../shared/util/value-readers.ts';
import { namesClient } from '../scenario/client-scenario.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { isGiven, type Settings, settingsOf } from '../scenario/settings.ts';
import { saveCounterexample } from '../store/counterexample-file.ts';
import { createOutFolder } from '../store/folder.ts';
import { type LockHuntResult, runLockExperiments } from './lock-experiments.ts';
import { type HuntReport, reportHunt } from './report.ts';
import { huntKinds, timingKeys } from './scenario-generator.ts';

export interface HuntLaunchOptions {
  runs?: number | string;
  /** The kinds of fault that it may inject, such as "drop,crash" or "drop:1". */
  faults?: string;
  out?: string;
  signal?: AbortSignal;
  onProgress?(text: string): void;
}

export const huntDefaults = { engine: 'sim', entries: 4 } as const;
const defaultRuns = 1000;
const mostRuns = 1e9;
const usualBudget = 2;

/** Whether a hunt's argument is a protocol, by its file or its name, and not a scenario. */
export function namesProtocol(argument: string): boolean {
  return isProtocolFile(argument) || (!existsSync(argument) && findBuiltInProtocol(argument) !== undefined);
}

/** A protocol is hunted in the simulator. A lock client cannot be simulated, so it gets a set of real experiments. */
export async function launchHunt(
  sources: Settings[],
  options: HuntLaunchOptions,
): Promise<HuntReport | LockHuntResult> {
  const runs = located('--runs', () => readInteger(options.runs ?? defaultRuns, 1, mostRuns));
  if (!(await namesClient(sources))) return huntProtocol(sources, runs, options);
  if (options.faults !== undefined) {
    throw new InputError(
      '--faults: a hunt gives a lock client a standard set of faults; "mutexlab run" applies your own',
    );
  }
  return runLockExperiments(sources, { ...options, runs: options.runs === undefined ? undefined : runs });
}

async function huntProtocol(sources: Settings[], runs: number, options: HuntLaunchOptions): Promise<HuntReport> {
  const { out, signal, onProgress } = options;
  const budgets = readBudgets(options.faults ?? 'none', huntKinds, usualBudget);
  if (budgets.repeat && !huntKinds.some((kind) => kind !== 'repeat' && budgets[kind])) {
    throw new InputError('--faults: repeat needs a kind of fault to repeat, as in pause,repeat');
  }
  // A scenario file may be written for real processes, but an engine that is asked for beside it must be sim.
  const engine = sources.at(-1)?.settings.find(({ key }) => key === 'engine');
  if (engine && !findName(readWord(engine.value), ['sim'])) {
    throw new InputError(
      `${engine.where}: a hunt runs in sim; replay what it finds with "mutexlab run FILE --engine process"`,
    );
  }
  if (isGiven(sources, 'steps')) {
    throw new InputError('this scenario fixes every step, which leaves nothing to hunt; "mutexlab run" replays it');
  }
  const experiment = await resolveExperiment(settingsOf(huntDefaults), ...sources, settingsOf({ engine: 'sim' }));
  const { scenario, protocol } = experiment;
  if (budgets['kill-thread'] && scenario.threads === 1) {
    throw new InputError('--faults: kill-thread needs --threads 2 or more');
  }
  if (out !== undefined) createOutFolder(out, protocol.name, []);
  // Random arrivals and a hot node belong to one load, and the Poisson load has no time to think.
  const isPoisson = scenario.load === 'poisson';
  const fixed = [...(isPoisson || scenario.hot !== undefined ? ['load'] : []), ...(isPoisson ? ['think'] : [])];
  const timing = timingKeys.filter((key) => !isGiven(sources, key) && !fixed.includes(key));
  return reportHunt(experiment, { runs, budgets, timing, signal, onProgress }, (counterexample) =>
    saveCounterexample(protocol.name, counterexample, out),
  );
}
