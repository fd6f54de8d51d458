// A hunt under Node: it reads the scenario, loads the user's code and saves the counterexample.
import { existsSync } from 'node:fs';
import { readBudgets } from '../../shared/faults/budgets.ts';
import { findBuiltInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { InputError } from '../../shared/util/errors.ts';
import { findName } from '../../shared/util/name-matching.ts';
import { located, readInteger, readWord } from '../../shared/util/value-readers.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { isGiven, type Settings, settingsOf } from '../scenario/settings.ts';
import { saveCounterexample } from '../store/counterexample-file.ts';
import { createOutFolder } from '../store/folder.ts';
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
export const defaultRuns = 1000;
const mostRuns = 1e9;
const usualBudget = 2;

/** Whether a hunt's argument is a protocol, by its file or its name, and not a scenario. */
export function namesProtocol(argument: string): boolean {
  return isProtocolFile(argument) || (!existsSync(argument) && findBuiltInProtocol(argument) !== undefined);
}

export function readRuns(runs: number | string): number {
  return located('--runs', () => readInteger(runs, 1, mostRuns));
}

export async function launchHunt(sources: Settings[], options: HuntLaunchOptions): Promise<HuntReport> {
  const { out, signal, onProgress } = options;
  const runs = readRuns(options.runs ?? defaultRuns);
  const budgets = readBudgets(options.faults ?? 'none', huntKinds, usualBudget);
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
  const fixedByLoad = { load: scenario.load === 'poisson' || 'hot' in scenario, think: scenario.load === 'poisson' };
  const timing = timingKeys.filter((key) => !isGiven(sources, key) && !Object(fixedByLoad)[key]);
  return reportHunt(experiment, { runs, budgets, timing, signal, onProgress }, (counterexample) =>
    saveCounterexample(protocol.name, counterexample, out),
  );
}
