import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Jiti } from 'jiti';
import { builtInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import type { Protocol } from '../../shared/protocols/protocol.ts';
import type { Work } from '../../shared/scenario/experiment.ts';
import { InputError, messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { listed } from '../../shared/util/format.ts';
import { closestName } from '../../shared/util/name-matching.ts';

const ownFile = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

async function defaultExportOf(path: string): Promise<unknown> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new InputError(`${path}: no such file`);
  const { createJiti } = await import('jiti');
  const alias = { 'mutexlab/memory': ownFile('../memory/index.js'), mutexlab: ownFile('../../coordinator/index.js') };
  const jiti = createJiti(import.meta.url, { alias, moduleCache: false });
  try {
    return await jiti.import(resolve(path), { default: true });
  } catch (error) {
    const [reason, place = ''] = messageOf(trueSyntaxError(jiti, resolve(path), error)).split('\n');
    if (reason.startsWith('ParseError'))
      throw new InputError(`${place.trim()}: ${reason.replace(/^ParseError: /, '').trim()}`);
    const isUnreadable = /MODULE_NOT_FOUND|EACCES/.test((error as NodeJS.ErrnoException | null)?.code ?? '');
    throw new (isUnreadable ? InputError : NoVerdictError)(`${path} could not be loaded: ${reason}`, { cause: error });
  }
}

/** The parser blames any slip inside `defineProtocol<…>({ … })` on the brackets; without them it names the place. */
function trueSyntaxError(jiti: Jiti, filename: string, error: unknown): unknown {
  if (!messageOf(error).startsWith('ParseError') || !messageOf(error).includes(filename)) return error;
  const blank = (text: string): string => text.replace(/[^\r\n]/g, ' ');
  const source = readFileSync(filename, 'utf8').replace(/(?<=defineProtocol)<[^()]*>(?=\()/g, blank);
  try {
    jiti.evalModule(source, { filename });
  } catch (better) {
    if (messageOf(better).startsWith('ParseError')) return better;
  }
  return error;
}

/** A built-in protocol by its name, or the default export of a file. */
export async function loadProtocol(nameOrPath: string): Promise<LoadedProtocol> {
  if (!isProtocolFile(nameOrPath)) return builtInProtocol(nameOrPath);
  const exported = await defaultExportOf(nameOrPath);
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
