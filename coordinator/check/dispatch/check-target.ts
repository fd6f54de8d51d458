// Reads the settings of a check as the user gave them, and starts the search that fits the target.

import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { fairnesses } from '../../../shared/fairness/fairness-obligations.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { recoveries } from '../../../shared/stack/protocol-stack.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { findName, pickName } from '../../../shared/util/name-matching.ts';
import { located, readInteger, readText } from '../../../shared/util/value-readers.ts';
import type { GivenThreadSettings } from '../../scenario/thread-settings.ts';
import type { CheckOptions, CheckReport } from '../check-result.ts';
import { linkKinds, parseBudgets } from '../messages/bounds.ts';
import { checkProtocol } from '../messages/check.ts';
import { maxEntries } from '../messages/model.ts';
import { checkThreads } from '../threads/check.ts';

/** `source` is how a saved counterexample names a user's protocol. */
export type CheckTarget = { algorithm: Algorithm } | { protocol: LoadedProtocol; source?: string };

/** The flags of `check`, under their names in camel case. */
export interface CheckSettings extends Omit<GivenThreadSettings, 'threads' | 'entries' | 'group'> {
  nodes?: number | string;
  threads?: number | string;
  group?: number | string;
  /** A number, or "forever". */
  entries?: number | string;
  links?: string;
  /** Budgets, such as "drop:1,crash:1". */
  faults?: string;
  recovery?: string;
  fairness?: string;
  maxStates?: number | string;
}

/** How the caller follows a search and ends it. */
export type CheckHooks = Pick<CheckOptions, 'signal' | 'onProgress' | 'memoryIsShort'>;

const most = { nodes: 16, threads: 64, group: 64, entries: maxEntries, maxStates: 200_000_000 };
const protocolKeys = ['nodes', 'links', 'recovery'];
const threadKeys = ['threads', 'discipline', 'group', 'barrier', 'memory', 'findFences'];

export async function checkTarget(
  target: CheckTarget,
  settings: CheckSettings,
  hooks: CheckHooks = {},
): Promise<CheckReport> {
  const count = (key: keyof typeof most): number | undefined =>
    given(settings[key], (text) => located(flagOf(key), () => readInteger(text, 1, most[key])));
  const options: CheckOptions = {
    ...hooks,
    entries: given(settings.entries, (text) => findName(text, ['forever'] as const)) ?? count('entries'),
    fairness: given(settings.fairness, (text) => pickName('fairness', text, fairnesses)),
    maxStates: count('maxStates'),
  };
  const faults = parseBudgets(readText(settings.faults ?? 'none'));

  if ('algorithm' in target) {
    refuse(settings, protocolKeys, `${target.algorithm.name} runs between threads`);
    const { crash: crashes, ...others } = faults;
    if (Object.values(others).some(Boolean)) throw new InputError('--faults: threads can only crash, as in crash:1');
    const sizes = { threads: count('threads'), group: count('group') };
    return checkThreads(target.algorithm, { ...(settings as GivenThreadSettings), ...options, ...sizes, crashes });
  }
  refuse(settings, threadKeys, 'a protocol runs between nodes');
  return checkProtocol(target.protocol, {
    ...options,
    source: target.source,
    nodes: count('nodes'),
    links: given(settings.links, (text) => pickName('kind of links', text, linkKinds)),
    faults,
    recovery: given(settings.recovery, (text) => pickName('recovery', text, recoveries)),
  });
}

function given<Value>(value: unknown, read: (text: string) => Value): Value | undefined {
  return value === undefined ? undefined : read(readText(value));
}

function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function refuse(settings: CheckSettings, keys: string[], reason: string): void {
  const [key] = Object.entries(settings).find(([key, value]) => value !== undefined && keys.includes(key)) ?? [];
  if (key !== undefined) throw new InputError(`${flagOf(key)} does not apply: ${reason}`);
}
