// Docker through its own commands, so that contexts, DOCKER_HOST and credentials work as they do for the user.
// Files reach it on standard input, because Docker from a snap cannot read the temporary folder.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Readable } from 'node:stream';
import { NoVerdictError } from '../../../shared/util/errors.ts';

export interface CommandOptions {
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  cwd?: string;
}

/** The child gets its own process group, so that Ctrl-C reaches only the coordinator, which ends things in order. */
export function startDetached(
  [command, ...args]: readonly string[],
  options: CommandOptions = {},
): ChildProcessWithoutNullStreams {
  const child = spawn(command, args, { ...options, detached: true, windowsHide: true });
  child.stdin.on('error', () => {});
  return child;
}

/** Resolves when the child has ended well. Otherwise the error has the last line that it printed. */
export function ending(child: ChildProcessWithoutNullStreams, what: string): Promise<void> {
  let printed = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    printed = (printed + text).slice(-2000);
  });
  return new Promise((resolve, reject) => {
    child.on('error', (cause) => reject(new NoVerdictError(`${what}: ${cause.message}`, { cause })));
    child.on('close', (status, signal) => {
      const lines = printed.split(/[\r\n]+/).filter((line) => /\w/.test(line));
      const reason = lines.findLast((line) => /error|cannot|denied/i.test(line)) ?? lines.at(-1);
      if (status === 0) resolve();
      else reject(new NoVerdictError(`${what}: ${reason?.trim() ?? `it ended with ${signal ?? `status ${status}`}`}`));
    });
  });
}

/** Gives the command's output. `what` begins the error if it fails. */
export async function execute(
  command: readonly string[],
  what: string,
  { input = '', ...options }: CommandOptions & { input?: string | Readable } = {},
): Promise<string> {
  const child = startDetached(command, options);
  let output = '';
  if (typeof input === 'string') child.stdin.end(input);
  else input.pipe(child.stdin);
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    output += text;
  });
  await ending(child, what);
  return output.trim();
}

export function succeeds(command: readonly string[], signal: AbortSignal): Promise<boolean> {
  return execute(command, '', { signal }).then(
    () => true,
    () => false,
  );
}

/** The command that runs Compose here: the plugin, or else the standalone program. */
export async function findCompose(signal: AbortSignal): Promise<string[]> {
  const needs = 'the compose engine needs Docker';
  await execute(['docker', 'version'], `${needs}, which does not answer`, { signal }).catch((error: Error) => {
    const isMissing = (error.cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';
    throw isMissing
      ? new NoVerdictError(`${needs}, but there is no docker command; install it, or use --engine process`)
      : error;
  });
  for (const compose of [['docker', 'compose'], ['docker-compose']]) {
    if (await succeeds([...compose, 'version'], signal)) return compose;
  }
  throw new NoVerdictError(`${needs} Compose, but neither "docker compose" nor "docker-compose" works`);
}
