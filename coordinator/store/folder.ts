import { accessSync, constants, existsSync, mkdirSync, mkdtempSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { folderWith } from '../../node/os/installation.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { InputError, messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { shellWord } from '../../shared/util/format.ts';
import { withRelativePaths } from './saved-paths.ts';

export const runFiles = { trace: 'trace.msgpack', result: 'result.json', replay: 'replay.json' } as const;

const reasons: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ENOENT: 'no such file or folder',
  ENOTDIR: 'a part of the path is a file',
  EEXIST: 'a file of that name is in the way',
  EISDIR: 'it is a folder',
};

export function fileProblem(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return reasons[code ?? ''] ?? message;
}

/** The folder that the user named, or a new one under .mutexlab/runs/. Results that are there are never overwritten. */
export function createOutFolder(
  chosen: string | undefined,
  label: string,
  reserved: readonly string[] = Object.values(runFiles),
): string {
  const parent = chosen ?? join('.mutexlab', 'runs');
  if (parent === '') throw new InputError('--out needs a folder');
  const taken = chosen === undefined ? undefined : reserved.find((name) => existsSync(join(chosen, name)));
  if (taken) throw new InputError(`${chosen} already holds a ${taken}; give --out another folder, or empty this one`);
  try {
    // Asked first, since a recursive mkdir reports a read-only file system as a missing folder.
    const existing = folderWith('.', resolve(parent)) ?? parent;
    if (statSync(existing).isDirectory()) accessSync(existing, constants.W_OK);
    mkdirSync(parent, { recursive: true });
    if (chosen !== undefined) return chosen;
    const time = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
    return mkdtempSync(join(parent, `${time}-${label.replace(/[^a-z0-9]+/gi, '-').slice(0, 40)}-`));
  } catch (error) {
    throw new InputError(`cannot write to ${parent}: ${fileProblem(error)}. Choose another folder with --out`);
  }
}

export function writeProblem(path: string, error: unknown): NoVerdictError {
  return new NoVerdictError(`cannot write ${path}: ${fileProblem(error)}`, { cause: error });
}

/** For an error in making sense of a file, which can be well formed and still not be what mutexlab wrote. */
export function blameDamage(path: string, error: unknown): Error {
  if (error instanceof InputError || error instanceof NoVerdictError) return error;
  return new InputError(`${path} is damaged: ${messageOf(error)}`);
}

export function saveJson(path: string, document: unknown): void {
  try {
    writeFileSync(path, `${JSON.stringify(document, null, 2)}\n`);
  } catch (error) {
    throw writeProblem(path, error);
  }
}

export function saveReplay(out: string, scenario: Scenario): void {
  saveJson(join(out, runFiles.replay), withRelativePaths(scenario, out));
}

export function replayCommand(out: string): string {
  return `mutexlab run ${shellWord(join(out, runFiles.replay))}`;
}
