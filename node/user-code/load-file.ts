import { realpathSync } from 'node:fs';
import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import { clientAsProtocol, isLockClient } from '../../shared/protocols/lock-client.ts';
import { InputError } from '../../shared/util/errors.ts';
import { located } from '../../shared/util/value-readers.ts';
import { evaluateFile, type InstanceOptions } from './core/instance.ts';
import { hidingNewGlobals } from './core/sandbox.ts';
import { type CompileOptions, UserCode } from './core/user-code.ts';
import { modelledProtocol, realProtocol } from './core/user-protocol.ts';
import { FileHost, isFile } from './file-host.ts';
import { watched } from './handler-timeout.ts';

export interface LoadedFile {
  code: UserCode;
  /** The default export. */
  exported: unknown;
}

/** Compiles a user's file from disk, and evaluates it once. */
export async function loadFile(
  path: string,
  compile: CompileOptions = {},
  instance: InstanceOptions = {},
): Promise<LoadedFile> {
  if (!isFile(path)) throw new InputError(`${path}: no such file`);
  const code = new UserCode(realpathSync(path), new FileHost(), compile);
  return { code, exported: await hidingNewGlobals(() => evaluateFile(path, code, instance)) };
}

export async function protocolOf(path: string, file: LoadedFile, use: 'model' | 'real'): Promise<LoadedProtocol> {
  const { code, exported } = file;
  // A protocol may have a helper named `connect`.
  if (isLockClient(exported) && Object(exported).receive === undefined) {
    return located(path, () => clientAsProtocol(exported));
  }
  if (use === 'real') return watched(realProtocol(path, code, exported));
  return watched(await modelledProtocol(path, code, exported, new FileHost(true, code.host as FileHost)));
}
