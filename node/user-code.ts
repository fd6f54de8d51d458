import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { InputError, messageOf, NoVerdictError } from '../shared/errors.ts';
import { builtInProtocol, isProtocolFile } from '../shared/protocols/catalogue.ts';
import type { Protocol } from '../shared/protocols/protocol.ts';
import type { Work } from './work.ts';

async function defaultExportOf(path: string): Promise<unknown> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new InputError(`${path}: no such file`);
  const { createJiti } = await import('jiti');
  const alias = { mutexlab: fileURLToPath(new URL('../coordinator/index.js', import.meta.url)) };
  try {
    return await createJiti(import.meta.url, { alias, moduleCache: false }).import(path, { default: true });
  } catch (error) {
    throw new NoVerdictError(`${path} could not be loaded: ${messageOf(error)}`, { cause: error });
  }
}

/** A built-in protocol by its name, or the default export of a file. */
export async function loadProtocol(nameOrPath: string): Promise<Protocol> {
  if (!isProtocolFile(nameOrPath)) return builtInProtocol(nameOrPath);
  const protocol = (await defaultExportOf(nameOrPath)) as Partial<Protocol> | undefined;
  const handlers = ['init', 'request', 'release', 'receive'] as const;
  const missing: string[] = handlers.filter((handler) => typeof protocol?.[handler] !== 'function');
  if (typeof protocol?.name !== 'string') missing.unshift('name');
  if (missing.length > 0) throw new InputError(`${nameOrPath}: its default export lacks ${missing.join(', ')}`);
  return protocol as Protocol;
}

export async function loadWork(path: string | null): Promise<Work | null> {
  if (path === null) return null;
  const work = await defaultExportOf(path);
  if (typeof work !== 'function') throw new InputError(`${path}: its default export must be a function`);
  return work as Work;
}
