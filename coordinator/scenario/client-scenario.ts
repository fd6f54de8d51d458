// What a scenario may say when its protocol is a lock client.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadProtocol } from '../../node/user-code/loader.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { cannotSimulate, type LockClient } from '../../shared/protocols/lock-client.ts';
import type { Params } from '../../shared/protocols/protocol.ts';
import { scenarioKeyNames } from '../../shared/scenario/keys.ts';
import { durationParamsMs } from '../../shared/scenario/params.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { limits } from '../../shared/util/limits.ts';
import { formatDuration } from '../../shared/util/value-readers.ts';
import { type Settings, settingsByKey } from './settings.ts';

const leastPatienceMs = 30_000;

/** Refuses what a client cannot do, and gives it a patience. */
export function fitToClient(
  scenario: Scenario,
  { name, client }: LoadedProtocol,
  refuse: (key: keyof Scenario, problem: string) => never,
): void {
  if (scenario.patience === '0') refuse('patience', 'it must be longer than 0');
  if (client === undefined) return;
  const { engine, recovery, steps } = scenario;
  if (engine === 'sim' || steps !== undefined) refuse('protocol', cannotSimulate(name));
  if (engine !== 'process')
    refuse('engine', `${name} is a lock client, which runs only on the process engine, beside its servers`);
  if (recovery !== 'none') refuse('recovery', `${name} is a lock client, which has to recover by itself`);
  scenario.patience ??= formatDuration(defaultPatienceMs(client, scenario.params));
}

/** The lease is likely to be one of the client's durations, and a wait for it to expire is not a stall. */
function defaultPatienceMs(client: LockClient, given: Params | undefined): number {
  const durationsMs = durationParamsMs(client, given);
  return Math.min(Math.max(leastPatienceMs, ...durationsMs.map((ms) => 3 * ms)), limits.durationMs);
}

/** Whether the protocol that these sources choose is a lock client. */
export async function namesClient(sources: Settings[]): Promise<boolean> {
  const chosen = sources.map((source) => settingsByKey(source, scenarioKeyNames).protocol).findLast(Boolean);
  if (typeof chosen?.value !== 'string' || !/\.[cm]?[jt]s$/i.test(chosen.value)) return false;
  const path = resolve(chosen.folder, chosen.value);
  return existsSync(path) && (await loadProtocol(path)).client !== undefined;
}
