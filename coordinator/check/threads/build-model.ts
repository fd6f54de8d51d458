import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import type { ThreadSettings } from '../../../node/memory/core/program.ts';
import type { UserAlgorithm } from '../../../node/user-code/threads/user-algorithm.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { limits } from '../../../shared/util/limits.ts';
import { type GivenThreadSettings, resolveSettings } from '../../scenario/thread-settings.ts';
import { ThreadModel, type ThreadModelOptions } from './model.ts';
import { ReexecutionMachine } from './reexecution-machine.ts';
import { UserCodeMachine, type UserCodeOptions } from './user-code-machine.ts';

export function isUserAlgorithm(algorithm: Algorithm): algorithm is UserAlgorithm {
  return 'follow' in algorithm;
}

export function settingsToCheck(algorithm: Algorithm, given: GivenThreadSettings): ThreadSettings {
  const usual = { threads: 3, entries: algorithm.finite ? 2 : ('forever' as const), ...algorithm.check };
  // Store buffers multiply the states, and two threads are enough to show what they do to a lock.
  if (algorithm.kind === 'lock' && (given.memory ?? 'sc') !== 'sc') usual.threads = 2;
  const settings = resolveSettings(algorithm, given, usual);
  if (settings.threads > limits.checkedThreads) {
    throw new InputError(`at most ${limits.checkedThreads} threads can be checked, not ${settings.threads}`);
  }
  return settings;
}

export function buildModel(
  algorithm: Algorithm,
  settings: ThreadSettings,
  options: ThreadModelOptions & UserCodeOptions,
): ThreadModel {
  if ((options.crashes ?? 0) > 0 && algorithm.kind !== 'lock') {
    throw new InputError(`only the threads of a lock can crash, and ${algorithm.name} is not a lock`);
  }
  const machine = isUserAlgorithm(algorithm)
    ? new UserCodeMachine(algorithm, settings, options)
    : new ReexecutionMachine(algorithm, settings);
  return new ThreadModel(algorithm, settings, machine, options);
}
