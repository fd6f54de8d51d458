/** The user's input is at fault. The message is one line that names the cause; the exit status is 2. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** The experiment could not be judged: a limit was hit, the cluster did not start, the user's code failed. Exit 3. */
export class NoVerdictError extends Error {
  override readonly name: string = 'NoVerdictError';
}

/** A user's code may throw anything. */
export function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  if ('message' in error && typeof error.message === 'string') return error.message;
  try {
    return JSON.stringify(error).slice(0, 200);
  } catch {
    return 'an object that is no Error was thrown';
  }
}
