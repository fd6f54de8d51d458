import { existsSync } from 'node:fs';
import { totalmem } from 'node:os';
import { resolve } from 'node:path';
import { type Algorithm, algorithmNames } from '../../node/memory/algorithms/catalogue.ts';
import { memoryIsShort } from '../../node/os/memory-pressure.ts';
import { loadAlgorithm } from '../../node/user-code/algorithm-loader.ts';
import { loadProtocol } from '../../node/user-code/loader.ts';
import { findBuiltInProtocol, isProtocolFile, protocolNames } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { isExecCommand, isProgram, withCommandPaths } from '../../shared/protocols/program-command.ts';
import { unknownName } from '../../shared/util/name-matching.ts';
import { refuseMisplaced } from './argument-hints.ts';
import type { RawThreadSettings } from './thread-settings.ts';

/** What this machine allows a search. The upper limit on states ends an endless search in about a minute. */
export const machineLimits = {
  memoryIsShort,
  defaultStates: 1_000_000 * Math.min(20, Math.max(5, Math.floor(totalmem() / 2 ** 30))),
};

/** Finds what `check` is asked about: a built-in name, or a user's file. */
export async function loadCheckTarget(
  name: string,
  { findFences }: RawThreadSettings = {},
): Promise<{ algorithm: Algorithm } | { protocol: LoadedProtocol; source?: string }> {
  const algorithm = isProgram(name) ? undefined : await loadAlgorithm(name, { withSource: Boolean(findFences) });
  if (algorithm !== undefined) return { algorithm };
  if (isProtocolFile(name)) return { protocol: await loadProtocol(name), source: absoluteSource(name) };
  const protocol = findBuiltInProtocol(name);
  if (protocol !== undefined) return { protocol };
  refuseMisplaced(name, 'protocol');
  throw unknownName('protocol or algorithm', name, [...protocolNames, ...algorithmNames]);
}

function absoluteSource(name: string): string {
  if (!isExecCommand(name)) return resolve(name);
  return withCommandPaths(name, (word) => (existsSync(word) ? resolve(word) : undefined));
}
