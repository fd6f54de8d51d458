import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { isGiven, type Settings, settingsOf } from '../scenario/settings.ts';

/** A pace that the eye can follow. */
export const liveDefaults: Partial<Scenario> = { hold: '400ms', think: '1s', latency: '150ms' };

/** The experiment of `up`, which goes on without end unless the user gives a number of entries. */
export async function resolveLiveExperiment(sources: Settings[]): Promise<Experiment> {
  // The Poisson load has a rate in place of a time to think.
  const defaults = { ...liveDefaults, ...(isGiven(sources, 'rate') && { think: undefined }) };
  const experiment = await resolveExperiment(settingsOf(defaults), ...sources);
  if (experiment.scenario.engine === 'sim') {
    throw new InputError('simulated time cannot wait for you; give --engine process, or use "mutexlab run"');
  }
  if (experiment.scenario.steps) throw new InputError('a live cluster follows no steps; "mutexlab run" replays them');
  if (!isGiven(sources, 'entries')) experiment.scenario.entries = null;
  return experiment;
}
