// Reads the settings of a check as the user gave them, and starts the search that fits the target.

import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { fairnesses } from '../../../shared/fairness/fairness-obligations.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { cannotSimulate } from '../../../shared/protocols/lock-client.ts';
import type { Params } from '../../../shared/protocols/protocol.ts';
import { scenarioKeys } from '../../../shared/scenario/keys.ts';
import { resolveParams } from '../../../shared/scenario/params.ts';
import { readFraction } from '../../../shared/scenario/steps.ts';
import { recoveries } from '../../../shared/stack/protocol-stack.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { findName, pickName, unknownName } from '../../../shared/util/name-matching.ts';
import { located, readDurationMs, readInteger, readText } from '../../../shared/util/value-readers.ts';
import { type RawThreadSettings, readThreadSettings, threadSettingNames } from '../../scenario/thread-settings.ts';
import type { CheckOptions, CheckReport } from '../check-result.ts';
import { linkKinds, parseBudgets } from '../messages/bounds.ts';
import { checkProtocol, type ProtocolCheckOptions } from '../messages/check.ts';
import { findableBounds } from '../messages/find-bound.ts';
import { maxEntries } from '../messages/model.ts';
import { checkThreads, type ThreadCheckOptions } from '../threads/check.ts';

/** `source` is how a saved counterexample names a user's protocol. */
export type CheckTarget = { algorithm: Algorithm } | { protocol: LoadedProtocol; source?: string };

/** The flags of `check`, under their names in camel case. */
export interface CheckSettings extends RawThreadSettings {
  nodes?: number | string;
  /** A number, or "forever". */
  entries?: number | string;
  links?: string;
  /** Budgets, such as "drop:1,crash:1". */
  faults?: string;
  recovery?: string;
  fairness?: string;
  maxStates?: number | string;
  /** A mapping, or a list of texts such as "ttl=2s". */
  params?: Params | string[];
  askers?: number | string;
  /** A duration such as "10ms", like the other bounds on time. */
  maxDelay?: string;
  maxHold?: string;
  maxPause?: string;
  maxDrift?: number | string;
  maxTime?: string;
  tick?: string;
  /** A number, or "forever". */
  retries?: number | string;
  find?: string;
}

/** How the caller follows a search, limits it and ends it. */
export type CheckHooks = Pick<CheckOptions, 'signal' | 'onProgress' | 'memoryIsShort' | 'defaultStates'>;

const most = { nodes: 16, maxStates: 200_000_000, retries: 100 };
const timeKeys = ['maxDelay', 'maxHold', 'maxPause', 'maxDrift', 'maxTime', 'tick', 'retries', 'find'];
const protocolKeys = ['nodes', 'links', 'recovery', 'params', 'askers', ...timeKeys];
const threadKeys: readonly string[] = threadSettingNames;
const allKeys = ['entries', 'faults', 'fairness', 'maxStates', ...protocolKeys, ...threadKeys];

export async function checkTarget(
  target: CheckTarget,
  settings: CheckSettings,
  hooks: CheckHooks = {},
): Promise<CheckReport> {
  const asked = readCheckSettings(target, settings);
  const shared = { ...hooks, suggestsSize: true };
  if ('algorithm' in asked) return checkThreads(asked.algorithm, { ...asked.options, ...shared });
  return checkProtocol(asked.protocol, { ...asked.options, ...shared });
}

export function readCheckSettings(
  target: CheckTarget,
  settings: CheckSettings,
): { algorithm: Algorithm; options: ThreadCheckOptions } | { protocol: LoadedProtocol; options: ProtocolCheckOptions } {
  const unknown = Object.keys(settings).find((key) => !allKeys.includes(key));
  if (unknown !== undefined) throw unknownName('setting', unknown, allKeys);
  const options: CheckOptions = {
    entries: read(settings, 'entries', countOrForever(1, maxEntries)),
    fairness: read(settings, 'fairness', (text) => pickName('fairness', text, fairnesses)),
    maxStates: read(settings, 'maxStates', count(most.maxStates)),
  };
  const faults = parseBudgets(readText(settings.faults ?? 'none'));

  if ('algorithm' in target) {
    refuse(settings, protocolKeys, `does not apply: ${target.algorithm.name} runs between threads`);
    const { crash: crashes, ...others } = faults;
    if (Object.values(others).some(Boolean)) throw new InputError('--faults: threads can only crash, as in crash:1');
    return { ...target, options: { ...readThreadSettings(settings), ...options, crashes } };
  }
  const { protocol, source } = target;
  if (protocol.client) throw new InputError(cannotSimulate(protocol.name));
  refuse(settings, threadKeys, 'does not apply: a protocol runs between nodes');
  return { protocol, options: { ...options, ...readProtocolSettings(protocol, settings), source, faults } };
}

/** The settings without those that do not apply to this kind of target, for a folder of mixed kinds. */
export function settingsFor(target: CheckTarget, settings: CheckSettings): CheckSettings {
  const foreign = 'algorithm' in target ? protocolKeys : threadKeys;
  const kept: CheckSettings = Object.fromEntries(Object.entries(settings).filter(([key]) => !foreign.includes(key)));
  if ('protocol' in target) return target.protocol.params ? kept : { ...kept, params: undefined };
  const { crash } = parseBudgets(readText(settings.faults ?? 'none'));
  return { ...kept, faults: `crash:${target.algorithm.kind === 'lock' ? crash : 0}` };
}

function readProtocolSettings(protocol: LoadedProtocol, settings: CheckSettings): ProtocolCheckOptions {
  const find = read(settings, 'find', (text) => pickName('bound', text, findableBounds));
  if (settings.maxDelay === undefined && find !== 'max-delay') {
    refuse(settings, timeKeys, 'needs --max-delay, which turns time on');
  }
  const params = settings.params && located('--param', () => scenarioKeys.params.read(settings.params));
  located('--param', () => resolveParams(protocol, params));
  const nodes = read(settings, 'nodes', count(most.nodes));
  const tickMs = read(settings, 'tick', readDurationMs);
  if (tickMs === 0) throw new InputError('--tick must be longer than 0');
  const bounds = {
    maxDelayMs: read(settings, 'maxDelay', readDurationMs),
    maxHoldMs: read(settings, 'maxHold', readDurationMs),
    maxPauseMs: read(settings, 'maxPause', readDurationMs),
    maxDrift: read(settings, 'maxDrift', readFraction),
    maxTimeMs: read(settings, 'maxTime', readDurationMs),
    tickMs,
  };
  return {
    nodes,
    askers: read(settings, 'askers', count(nodes ?? 3)),
    retries: read(settings, 'retries', countOrForever(0, most.retries)),
    links: read(settings, 'links', (text) => pickName('kind of links', text, linkKinds)),
    recovery: read(settings, 'recovery', (text) => pickName('recovery', text, recoveries)),
    params,
    time: Object.fromEntries(Object.entries(bounds).filter(([, value]) => value !== undefined)),
    find,
  };
}

function read<Value>(
  settings: CheckSettings,
  key: keyof CheckSettings,
  reader: (text: string) => Value,
): Value | undefined {
  return settings[key] === undefined ? undefined : located(flagOf(key), () => reader(readText(settings[key])));
}

function count(most: number): (text: string) => number {
  return (text) => readInteger(text, 1, most);
}

function countOrForever(least: number, most: number): (text: string) => number | 'forever' {
  return (text) => findName(text, ['forever'] as const) ?? readInteger(text, least, most);
}

function flagOf(key: string): string {
  return key === 'params' ? '--param' : `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function refuse(settings: CheckSettings, keys: readonly string[], reason: string): void {
  const [key] = Object.entries(settings).find(([key, value]) => value !== undefined && keys.includes(key)) ?? [];
  if (key !== undefined) throw new InputError(`${flagOf(key)} ${reason}`);
}
