// Runs a user's section, and releases the lock afterwards. If both fail, the user's own error is the one reported.

/**
 * A function that does not return a promise. The first half infers `Result` from inside a promise, and the second half then
 * rejects that promise. A conditional type would also reject a caller's own generic `() => T`.
 */
export type NotAsync<Args extends unknown[], Result> = ((...args: Args) => Result | PromiseLike<Result>) &
  ((...args: Args) => NoInfer<Result> | { 'this function must not be async': never });

export function releaseAfterError(release: () => void, error: unknown): never {
  try {
    release();
  } catch {
    // The section has already released the lock by itself.
  }
  throw error;
}

/** An async function would go on after the release, unprotected. So it is refused before any of it has run. */
export function refuseAsync(section: unknown, method: string): void {
  const kind = (section as { [Symbol.toStringTag]?: string } | undefined)?.[Symbol.toStringTag];
  if (kind !== undefined) {
    throw new TypeError(
      `the function given to ${method} must not be ${kind.startsWith('Async') ? 'async' : 'a generator'}`,
    );
  }
}

/** A plain function that returns a promise can be recognised only after it has run. */
export function refusePromise<Result>(result: Result, method: string): Result {
  if (result instanceof Promise) throw new TypeError(`the function given to ${method} must not be async`);
  return result;
}

export async function runAndRelease<Result>(
  section: () => Result | Promise<Result>,
  release: () => void,
): Promise<Result> {
  let result: Result;
  try {
    result = await section();
  } catch (error) {
    releaseAfterError(release, error);
  }
  release();
  return result;
}
