// Gives advice when a valid name or file was given to the wrong command, or in the wrong place.
import { existsSync } from 'node:fs';
import { findAlgorithm } from '../../node/memory/algorithms/catalogue.ts';
import { findBuiltInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import { InputError } from '../../shared/util/errors.ts';
import { quote } from '../../shared/util/name-matching.ts';

/** Call this before refusing a word as unknown. It throws if it has better advice. */
export function refuseMisplaced(word: string, wanted: 'scenario' | 'protocol' | 'algorithm'): void {
  const refuse = (advice: string): never => {
    throw new InputError(`${quote(word)} ${advice}`);
  };
  if (isProtocolFile(word) || findBuiltInProtocol(word)) {
    refuse(
      wanted === 'scenario'
        ? 'is a protocol, not a scenario; give it with --protocol'
        : 'is a protocol between nodes; use "mutexlab run --protocol" or "mutexlab check"',
    );
  }
  if (findAlgorithm(word)) refuse('is a shared-memory algorithm; use "mutexlab threads" or "mutexlab check"');
  if (/\.(ya?ml|json)$/i.test(word) && existsSync(word)) refuse('is a scenario; use "mutexlab run"');
  const extensions = {
    scenario: ['yaml', 'yml', 'json'],
    protocol: ['ts', 'mts', 'js', 'mjs', 'py', 'go'],
    algorithm: [],
  }[wanted];
  const file = extensions.map((extension) => `${word}.${extension}`).find(existsSync);
  if (file !== undefined) refuse(`lacks its extension. Did you mean ${quote(file)}?`);
}
