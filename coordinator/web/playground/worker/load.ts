// Turns the editor's text into something that the checker and the simulator can run, with the usual loader.

import { findAlgorithm, lockAlgorithm } from '../../../../node/memory/algorithms/catalogue.ts';
import type { LockDefinition } from '../../../../node/memory/core/lock.ts';
import { defineBarrier, defineLock, defineProgram, isThreadAlgorithm } from '../../../../node/memory/core/user-api.ts';
import { evaluateFile } from '../../../../node/user-code/core/instance.ts';
import { hidingNewGlobals } from '../../../../node/user-code/core/sandbox.ts';
import { type SourceHost, UserCode } from '../../../../node/user-code/core/user-code.ts';
import { modelledProtocol } from '../../../../node/user-code/core/user-protocol.ts';
import { compileThreadAlgorithm } from '../../../../node/user-code/threads/user-algorithm.ts';
import { defineLockClient } from '../../../../shared/protocols/lock-client.ts';
import { defineProtocol } from '../../../../shared/protocols/protocol.ts';
import { InputError } from '../../../../shared/util/errors.ts';
import type { CheckTarget } from '../../../check/dispatch/check-target.ts';
import type { SourceFile } from '../library.ts';
import type { Subject } from '../requests.ts';

export interface LoadedCode {
  target: CheckTarget;
  /** The line at which a protocol's handler begins, or a method of a built-in lock. */
  lineOfHandler?(name: string): number | undefined;
}

const ownModule = { defineProtocol, defineLockClient, defineLock, defineBarrier, defineProgram };

function hostOf({ text }: SourceFile): SourceHost {
  return {
    read: () => text,
    resolve(specifier, from) {
      if (specifier === 'mutexlab') return { external: specifier };
      const line = text.split('\n').findIndex((code) => /['"](.*)['"]/.exec(code)?.[1] === specifier) + 1;
      const rule = "a file in the playground can import only from 'mutexlab'";
      throw new InputError(`${from}:${Math.max(1, line)}: cannot import '${specifier}', because ${rule}`);
    },
    external: () => ownModule,
    // biome-ignore lint/security/noGlobalEval: Running the user's code is this worker's purpose.
    evaluate: (expression, path) => globalThis.eval(`${expression}\n//# sourceURL=${path}`),
  };
}

export async function loadCode({ file, builtIn, isReadOnly }: Subject): Promise<LoadedCode> {
  const { name, text } = file;
  const known = builtIn === undefined ? undefined : findAlgorithm(builtIn);
  if (known !== undefined && isReadOnly) return { target: { algorithm: known } };
  const host = hostOf(file);
  const code = new UserCode(name, host);
  const exported = Object(await hidingNewGlobals(() => evaluateFile(name, code)));
  if (known !== undefined) {
    // An unchanged lock is searched as the command searches the built-in one. The stack gives the lines of its steps.
    const source = { textOf: () => text, currentPlace: () => code.placeOf() };
    return {
      target: { algorithm: { ...lockAlgorithm(exported as LockDefinition), source } },
      lineOfHandler: (method) =>
        text.split('\n').findLastIndex((line) => new RegExp(`^ +${method}[(:]`).test(line)) + 1 || undefined,
    };
  }
  if (exported.receive === undefined && exported.connect !== undefined) {
    throw new InputError(`${name} is the client of a real lock, which needs real processes. Use "mutexlab run"`);
  }
  if (isThreadAlgorithm(exported)) {
    return { target: { algorithm: compileThreadAlgorithm(name, host) } };
  }
  return {
    target: { protocol: await modelledProtocol(name, code, exported), source: builtIn ?? name },
    lineOfHandler: (handler) =>
      typeof exported[handler] === 'function' ? code.placeOfFunction(exported[handler])?.line : undefined,
  };
}
