import { realpathSync } from 'node:fs';
import { InputError, messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { type InstanceOptions, instantiateAsync } from './core/instance.ts';
import { type CompileOptions, UserCode } from './core/user-code.ts';
import { FileHost, isFile } from './file-host.ts';

/** Compiles a user's file from disk, and evaluates it once. `exported` is its default export. */
export async function loadFile(
  path: string,
  compile: CompileOptions = {},
  instance: InstanceOptions = {},
): Promise<{ code: UserCode; exported: unknown }> {
  if (!isFile(path)) throw new InputError(`${path}: no such file`);
  const code = new UserCode(realpathSync(path), new FileHost(), compile);
  try {
    return { code, exported: await instantiateAsync(code, instance) };
  } catch (error) {
    if (error instanceof InputError) throw error;
    const isUnreadable = /MODULE_NOT_FOUND|EACCES/.test(Object(error).code);
    const reason = `${messageOf(error).split('\n')[0]}${code.describePlace(code.placeOf(error ?? {}))}`;
    throw new (isUnreadable ? InputError : NoVerdictError)(`${path} could not be loaded: ${reason}`, { cause: error });
  }
}
