import { messageOf, NoVerdictError } from '../shared/errors.ts';
import type { WorkContext } from '../shared/runtime/workload.ts';
import { nodeName } from '../shared/words.ts';

/** The default export of a `work` file. It runs inside the section, and may be asynchronous. */
export type Work = (context: WorkContext) => unknown;

/** Gives a promise only if the work does. The user's own error is the one reported, with where it happened. */
export function runWork(work: Work, context: WorkContext): Promise<unknown> | undefined {
  const { node, thread, fence } = context;
  const fail = (cause: unknown): never => {
    const where = `${nodeName(node)}, thread ${thread}, fence ${fence}`;
    throw new NoVerdictError(`work failed on ${where}: ${messageOf(cause)}`, { cause });
  };
  try {
    const returned = work(context) as PromiseLike<unknown> | undefined;
    return typeof returned?.then === 'function' ? Promise.resolve(returned).catch(fail) : undefined;
  } catch (error) {
    return fail(error);
  }
}
