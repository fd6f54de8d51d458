// Running the user's code, and letting go afterwards. If both fail, the user's own error is the one reported.

export function releaseAfterError(release: () => void, error: unknown): never {
  try {
    release();
  } catch {
    // The section had let go by itself.
  }
  throw error;
}

/** A promise would run on after the release, unprotected. */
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
