import type { Work, WorkContext } from '../scenario/experiment.ts';
import { messageOf, NoVerdictError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';

/** Returns a promise only if the work does. If the work fails, the user's own error is reported with its place. */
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
