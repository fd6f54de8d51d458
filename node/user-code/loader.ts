import { resolve } from 'node:path';
import { builtInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { clientAsProtocol, isLockClient } from '../../shared/protocols/lock-client.ts';
import type { Protocol } from '../../shared/protocols/protocol.ts';
import type { Work } from '../../shared/scenario/experiment.ts';
import { InputError } from '../../shared/util/errors.ts';
import { listed } from '../../shared/util/format.ts';
import { closestName } from '../../shared/util/name-matching.ts';
import { located } from '../../shared/util/value-readers.ts';

/** The parser is loaded only when a file needs it, since built-in protocols should start quickly. */
async function defaultExportOf(path: string): Promise<unknown> {
  return (await (await import('./load-file.ts')).loadFile(path)).exported;
}

/** A built-in protocol by its name, or the default export of a file. */
export async function loadProtocol(nameOrPath: string, _use: 'model' | 'real' = 'model'): Promise<LoadedProtocol> {
  if (!isProtocolFile(nameOrPath)) return builtInProtocol(nameOrPath);
  const exported = await defaultExportOf(nameOrPath);
  if (isLockClient(exported) && !isFunction(Object(exported).receive)) {
    return located(nameOrPath, () => clientAsProtocol(exported));
  }
  const problem = problemOf(Object(exported));
  if (problem !== undefined) throw new InputError(`${nameOrPath}: ${problem}`);
  return (await import('./handler-timeout.ts')).watched(exported as Protocol, resolve(nameOrPath));
}

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const required = ['name', 'init', 'request', 'release', 'receive'];
const members: Record<keyof Protocol, [what: string, test: (value: unknown) => boolean]> = {
  name: ['a string that is not empty', isText],
  init: ['a function', isFunction],
  request: ['a function', isFunction],
  release: ['a function', isFunction],
  receive: ['a function', isFunction],
  timer: ['a function', isFunction],
  timed: ['true or false', (value) => typeof value === 'boolean'],
  params: ['an object of numbers and strings', (value) => typeof value === 'object'],
  invariant: ['a function', isFunction],
  summary: ['a string', (value) => typeof value === 'string'],
  messageTypes: ['a list of strings', (value) => Array.isArray(value) && value.every(isText)],
  cost: [
    '{ formula, perEntry(count, load) }',
    (value) => isText(Object(value).formula) && isFunction(Object(value).perEntry),
  ],
  circulates: ['true or false', (value) => typeof value === 'boolean'],
  waitingFor: ['a function', isFunction],
  tokens: ['a function', isFunction],
};

function problemOf(exported: Record<string, unknown>): string | undefined {
  const missing = required.filter((member) => exported[member] === undefined);
  if (required.slice(1).every((handler) => missing.includes(handler))) {
    return `it needs "export default { ${required.join(', ')} }"; "mutexlab new NAME" writes an example`;
  }
  if (missing.length > 0) {
    const strangers = Object.keys(exported).filter((key) => !(key in members));
    const slip = missing.map((member) => closestName(member, strangers)).find((guess) => guess !== undefined);
    return `its default export lacks ${listed(missing)}${slip === undefined ? '' : `; is "${slip}" misspelt?`}`;
  }
  const wrong = Object.entries(members).find(([key, [, test]]) => exported[key] !== undefined && !test(exported[key]));
  return wrong && `${wrong[0]} must be ${wrong[1][0]}`;
}

export async function loadWork(path: string | null): Promise<Work | null> {
  if (path === null) return null;
  const work = await defaultExportOf(path);
  if (typeof work !== 'function') throw new InputError(`${path}: its default export must be a function`);
  return work as Work;
}
