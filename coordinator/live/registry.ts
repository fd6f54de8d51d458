// How a second terminal finds a running cluster: a file for each, in a folder that only its user can read.
import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../shared/util/errors.ts';
import { fileProblem } from '../store/folder.ts';

export interface Registration {
  pid: number;
  /** With the token. */
  address: string;
  /** Where `up` was started. */
  folder: string;
  description: string;
}

/** Cleaners of temporary folders remove what has not been touched for days. */
const rewriteMs = 3_600_000;

function privateFolder(): string {
  // Windows has no user ids, and gives each user a temporary folder of their own.
  const user = process.getuid?.();
  const folder = join(tmpdir(), `mutexlab-clusters-${user ?? 'own'}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new InputError(`cannot make ${folder}: ${fileProblem(error)}; set TMPDIR to another folder`);
  }
  const found = lstatSync(folder);
  if (user === undefined || (found.isDirectory() && found.uid === user && (found.mode & 0o077) === 0)) return folder;
  throw new InputError(`${folder} is not yours alone; remove it, or set TMPDIR to another folder`);
}

/** Gives the function that withdraws it. */
export function register(registration: Registration): () => void {
  const path = join(privateFolder(), `${registration.pid}.json`);
  const write = (): void => {
    privateFolder();
    writeFileSync(`${path}.new`, JSON.stringify(registration), { mode: 0o600 });
    renameSync(`${path}.new`, path);
  };
  write();
  const rewriting = setInterval(() => {
    try {
      write();
    } catch {
      // The cluster is worth more than its registration.
    }
  }, rewriteMs).unref();
  return () => {
    clearInterval(rewriting);
    rmSync(path, { force: true });
  };
}

/** Clears away what clusters that were killed have left. */
export function registrations(): Registration[] {
  const folder = privateFolder();
  return readdirSync(folder)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => {
      try {
        const registration: Registration = JSON.parse(readFileSync(join(folder, name), 'utf8'));
        process.kill(registration.pid, 0);
        return [registration];
      } catch {
        rmSync(join(folder, name), { force: true });
        return [];
      }
    });
}
