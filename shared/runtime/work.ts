import type { Work, WorkContext } from '../scenario/experiment.ts';
import { messageOf, NoVerdictError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';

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
