/** The user's input is at fault. The message is one line that names the cause; the exit status is 2. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** The experiment could not be judged: a limit was hit, the cluster did not start, the user's code failed. Exit 3. */
export class NoVerdictError extends Error {
  override readonly name: string = 'NoVerdictError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
