import { builtInProtocol, isProtocolFile } from '../../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { isProgram } from '../../shared/protocols/program-command.ts';
import type { Work } from '../../shared/scenario/experiment.ts';
import { InputError } from '../../shared/util/errors.ts';

// The parser is imported only when a file needs it, so that a built-in protocol starts quickly.

/**
 * A built-in protocol by its name, the default export of a file, or a program. A `real` one runs as it is, in a process of its own.
 * A `model` gives each simulated node an instance of its own.
 */
export async function loadProtocol(nameOrPath: string, use: 'model' | 'real' = 'model'): Promise<LoadedProtocol> {
  if (isProgram(nameOrPath)) return (await import('./program/program-protocol.ts')).loadProgram(nameOrPath, use);
  if (!isProtocolFile(nameOrPath)) return builtInProtocol(nameOrPath);
  const { loadFile, protocolOf } = await import('./load-file.ts');
  return protocolOf(nameOrPath, await loadFile(nameOrPath), use);
}

export async function loadWork(path: string | null): Promise<Work | null> {
  if (path === null) return null;
  const { exported } = await (await import('./load-file.ts')).loadFile(path);
  if (typeof exported !== 'function') throw new InputError(`${path}: its default export must be a function`);
  return exported as Work;
}
