import type { Experiment } from '../../shared/scenario/experiment.ts';
import { durationParamsMs } from '../../shared/scenario/params.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatDuration, readDurationMs } from '../../shared/util/value-readers.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { isGiven, type Settings, settingsOf } from '../scenario/settings.ts';

/** A pace that the eye can follow. */
export const liveDefaults: Partial<Scenario> = { hold: '400ms', think: '1s', latency: '150ms' };

/** A lease must last for at least this many sections, and this many message delays. */
const leastPerLease = { hold: 5, latency: 20 };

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
  if (experiment.protocol.timed) fitPaceToLease(experiment, sources);
  return experiment;
}

/** The usual pace would outlast a short lease, and so break a sound protocol before any fault. */
function fitPaceToLease({ scenario, protocol }: Experiment, sources: Settings[]): void {
  const leaseMs = Math.max(0, ...durationParamsMs(protocol, scenario.params));
  for (const key of ['hold', 'latency'] as const) {
    if (leaseMs === 0 || isGiven(sources, key)) continue;
    scenario[key] = formatDuration(Math.min(readDurationMs(scenario[key]), leaseMs / leastPerLease[key]));
  }
}
