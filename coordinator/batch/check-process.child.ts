// The entry point of the process that checks one file of a batch. Its parent kills it once it has answered.

import { memoryIsShort } from '../../node/os/memory-pressure.ts';
import { InputError, messageOf } from '../../shared/util/errors.ts';
import { checkTarget, settingsFor } from '../check/dispatch/check-target.ts';
import { loadCheckTarget } from '../scenario/check-target.ts';
import type { CheckAnswer, CheckJob } from './check-process.ts';

const stopping = new AbortController();
const send = process.send?.bind(process);
// The user's file runs in this process, and a stray message of its own must not pass for the answer.
process.send = undefined;

async function check({ file, settings, memoryMb }: CheckJob): Promise<CheckAnswer> {
  const target = await loadCheckTarget(file, settings);
  // The search stops by itself before the parent would kill it, so that what it has found is kept.
  const isNearLimit = (): boolean => process.memoryUsage.rss() > 0.6 * memoryMb * 2 ** 20 || memoryIsShort();
  try {
    const hooks = { signal: stopping.signal, memoryIsShort: isNearLimit };
    return { report: await checkTarget(target, settingsFor(target, settings), hooks) };
  } catch (error) {
    return { error: messageOf(error), refusedSettings: error instanceof InputError };
  }
}

process.on('disconnect', () => process.exit());
process.on('message', (message: CheckJob | 'stop') => {
  if (message === 'stop') return stopping.abort();
  check(message).then(send, (error: unknown) => send?.({ error: messageOf(error) } satisfies CheckAnswer));
});
