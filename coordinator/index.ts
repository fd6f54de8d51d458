// The package's entry point. A protocol file imports it in every node, so the machinery loads only on use.
import type { Scenario } from '../shared/scenario/scenario.ts';
import type { CheckInput } from './api/check.ts';
import type { HuntOptions } from './api/hunt.ts';
import type { RunOptions } from './api/run.ts';
import type { BatchResult } from './batch/batch-result.ts';
import type { CheckResult } from './check/check-result.ts';
import type { LockHuntResult } from './hunt/lock-experiments.ts';
import type { HuntResult } from './hunt/report.ts';
import type { RunResult } from './judge/result.ts';
import type { Cluster } from './live/live-cluster.ts';

export type {
  ThreadAlgorithm,
  UserBarrier as Barrier,
  UserCondition as Condition,
  UserLock as Lock,
  UserMemory as Memory,
  UserProgram as Program,
  UserWord as Word,
} from '../node/memory/core/user-api.ts';
export { defineBarrier, defineLock, defineProgram } from '../node/memory/core/user-api.ts';
export { defineLockClient, type LockClient } from '../shared/protocols/lock-client.ts';
export { defineProtocol, type Port, type Protocol } from '../shared/protocols/protocol.ts';
export type { WorkContext } from '../shared/scenario/experiment.ts';
export type {
  BatchResult,
  CheckInput,
  CheckResult,
  Cluster,
  HuntResult,
  LockHuntResult,
  RunOptions,
  RunResult,
  Scenario,
};

type Duration = 'duration' | 'hold' | 'think' | 'latency';

/** Any of a scenario's keys; the rest take their defaults. */
export type ScenarioInput = Partial<
  Omit<Scenario, Duration | 'faults'> & { [Key in Duration]: Scenario[Key] | 0 } & {
    faults: readonly (string | object)[];
  }
>;

/** Runs one experiment, given as an object or as the path of a file. Bad input rejects; a violation is a result. */
export async function runScenario(scenario: ScenarioInput | string = {}, options: RunOptions = {}): Promise<RunResult> {
  return (await import('./api/run.ts')).runScenario(scenario, options, await noticePrinter());
}

/** Starts real nodes that wait for your calls. The scenario's load is not run. */
export async function startCluster(scenario: ScenarioInput | string = {}, options: RunOptions = {}): Promise<Cluster> {
  return (await import('./api/run.ts')).startCluster(scenario, options, await noticePrinter());
}

/** The remote engine must say where nodes can join, so its notices go to standard error, as with the command. */
async function noticePrinter(): Promise<(text: string) => void> {
  return (await import('./cli/io/output.ts')).printNotice;
}

/** Tries every interleaving of one algorithm, or of each file in a list. It resolves to what `check --json` prints. */
export function check(target: string, input?: CheckInput): Promise<CheckResult>;
export function check(targets: readonly string[], input?: CheckInput): Promise<BatchResult>;
export async function check(
  target: string | readonly string[],
  input: CheckInput = {},
): Promise<CheckResult | BatchResult> {
  return (await import('./api/check.ts')).check(target, input);
}

/** A scenario's keys, with the flags of `hunt`. */
export type HuntInput = Omit<ScenarioInput, 'faults'> & HuntOptions;

/** Tries random schedules and faults. It resolves to what `hunt --json` prints, which for a lock client is a `LockHuntResult`. */
export async function hunt<Result extends HuntResult | LockHuntResult = HuntResult>(
  target: HuntInput | string,
  options: HuntInput = {},
): Promise<Result> {
  return (await import('./api/hunt.ts')).hunt(target, options) as Promise<Result>;
}
