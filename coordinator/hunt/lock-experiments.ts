// `hunt` for a lock client. Its schedules cannot be drawn from a seed, so it gets a fixed set of real experiments.
import { join } from 'node:path';
import type { LockClient } from '../../shared/protocols/lock-client.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError } from '../../shared/util/errors.ts';
import { formatDuration } from '../../shared/util/value-readers.ts';
import { type Properties, type PropertyName, propertyNames, type Verdict } from '../../shared/verdict.ts';
import type { RunResult } from '../judge/result.ts';
import { runExperiment } from '../run/launch.ts';
import { resolveExperiment } from '../scenario/resolve.ts';
import { isGiven, type Settings, settingsOf } from '../scenario/settings.ts';
import { createOutFolder, replayCommand } from '../store/folder.ts';

export interface LockExperimentRow {
  experiment: string;
  faults: string[];
  properties: Properties;
  explanation: string[];
  warnings: string[];
  /** The run's folder. It and `replay` are null if the hunt was interrupted before this experiment. */
  out: string | null;
  /** The command that runs this experiment again. */
  replay: string | null;
}

/** What `hunt --json` prints for a lock client. */
export interface LockHuntResult {
  format: 1;
  client: string;
  /** The worst verdict of each property over all rows. */
  properties: Properties;
  /** How long the lock stayed taken after its holder was killed; null if it was never taken again. */
  takeoverMs: number | null;
  rows: LockExperimentRow[];
  out: string;
}

export interface LockHuntOptions {
  out?: string;
  /** How often each experiment is tried, unless it breaks a property sooner. */
  runs?: number;
  signal?: AbortSignal;
  onProgress?(text: string): void;
}

type Trial = { name: string; keys: Partial<Scenario> };

const shortRun = { entries: 3, hold: '1ms' };
const leastOutageMs = 2000;
const usualHoldMs = 1000;

export async function runLockExperiments(sources: Settings[], options: LockHuntOptions): Promise<LockHuntResult> {
  if (isGiven(sources, 'faults')) {
    throw new InputError('a hunt gives a lock client a standard set of faults; "mutexlab run" applies your own');
  }
  const given = [settingsOf({ nodes: 3, duration: '2s' }), ...sources];
  const { scenario, protocol } = await resolveExperiment(...given);
  if (scenario.nodes < 2) throw new InputError('a hunt needs at least 2 nodes to compete for the lock');
  const out = createOutFolder(options.out, protocol.name, ['no-fault']);
  const rows: LockExperimentRow[] = [];
  const perform = async ({ name, keys }: Trial): Promise<RunResult | null> => {
    const own = settingsOf({ seed: scenario.seed, expect: 'none', ...keys });
    const experiment = await resolveExperiment(...given, own);
    const result = await repeat(experiment, name, out, options);
    rows.push(rowOf(name, experiment.scenario, result));
    return result;
  };

  await perform({ name: 'no fault', keys: {} });
  const crash = await perform({ name: 'crash of the holder', keys: trialKeys(shortRun, 'crash node=holder') });
  const takeoverMs = crash?.recoveryMs ?? null;
  for (const trial of laterTrials(protocol.client as LockClient, takeoverMs ?? 0)) await perform(trial);
  return { format: 1, client: protocol.name, properties: worstOf(rows), takeoverMs, rows, out };
}

function trialKeys(size: Partial<Scenario>, ...faults: string[]): Partial<Scenario> {
  return { load: 'heavy', think: '0', ...size, faults };
}

/** We cannot read a client's lease, but the takeover after a crash shows it. The faults are sized from that. */
function laterTrials({ servers = {} }: LockClient, leaseMs: number): Trial[] {
  const outageMs = Math.max(leastOutageMs, 1000 * Math.ceil((1.5 * leaseMs) / 1000 + 1));
  const outage = formatDuration(outageMs);
  // The cut outlasts the section, so that its end does not race with the holder's write.
  const cut = `cut from=holder for=${formatDuration(outageMs + 500)}`;
  // A section that outlasted the lease would break a lock without renewal, whatever the fault.
  const holdMs = leaseMs < 100 ? usualHoldMs : Math.min(usualHoldMs, 10 * Math.floor(leaseMs / 20));
  const longSections = { nodes: 2, entries: 1, hold: outage };
  const shortSections = { nodes: 3, entries: 1, hold: formatDuration(holdMs) };
  const onLinks: Trial[] = [
    { name: 'cut of the holder', keys: trialKeys(longSections, cut) },
    { name: 'disconnect of the holder', keys: trialKeys(shortSections, 'disconnect from=holder side=server') },
  ];
  const restarts = Object.keys(servers)
    .filter((name) => 'command' in servers[name])
    .map((name) => ({
      name: `restart of ${name}`,
      keys: trialKeys(shortSections, `crash node=${name} at=${formatDuration(holdMs / 5)} for=10ms`),
    }));
  return [
    { name: 'pause of the holder', keys: trialKeys(shortRun, `pause node=holder for=${outage}`) },
    // This shows whether the cut is to blame, or only the long section that the cut needs.
    { name: `section of ${outage}`, keys: trialKeys(longSections) },
    ...(Object.keys(servers).length > 0 ? onLinks : []),
    ...restarts,
  ];
}

/** Gives the last run, or null if the hunt was interrupted before the first. */
async function repeat(
  experiment: Experiment,
  name: string,
  parent: string,
  { runs = 1, signal, onProgress }: LockHuntOptions,
): Promise<RunResult | null> {
  let result: RunResult | null = null;
  for (let run = 1; run <= runs && !signal?.aborted; run++) {
    onProgress?.(runs === 1 ? name : `${name}, run ${run} of ${runs}`);
    const out = createOutFolder(join(parent, name.replaceAll(' ', '-') + (run === 1 ? '' : `.${run}`)), name);
    try {
      result = await runExperiment(experiment, { out, signal });
    } catch (error) {
      if (!signal?.aborted) throw error;
      return null;
    }
    if (Object.values(result.properties).some((verdict) => verdict !== 'holds')) break;
  }
  return result;
}

function rowOf(experiment: string, { faults }: Scenario, result: RunResult | null): LockExperimentRow {
  if (result === null) {
    const properties: Properties = { exclusion: 'unknown', progress: 'unknown', integrity: 'unknown' };
    const explanation = ['The hunt was interrupted.'];
    return { experiment, faults, properties, explanation, warnings: [], out: null, replay: null };
  }
  const { explanation, warnings, out } = result;
  // A lock has not survived a fault that never took effect.
  const isUntested = result.faults.some(({ fired }) => fired === 0);
  const verdicts = Object.entries(result.properties).map(([name, verdict]) => {
    return [name, isUntested && verdict === 'holds' ? 'unknown' : verdict];
  });
  const properties = Object.fromEntries(verdicts);
  return { experiment, faults, properties, explanation, warnings, out, replay: out && replayCommand(out) };
}

function worstOf(rows: LockExperimentRow[]): Properties {
  const worst = (name: PropertyName): Verdict | undefined =>
    (['violated', 'unknown', 'holds'] as const).find((verdict) => rows.some((row) => row.properties[name] === verdict));
  return Object.fromEntries(propertyNames.flatMap((name) => (worst(name) ? [[name, worst(name)]] : [])));
}
