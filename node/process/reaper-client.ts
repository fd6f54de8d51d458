import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import type { Leftovers } from './reaper.ts';

/** A handle on the reaper. `open` starts it, which is needed only once a child could fail to end itself. */
export class ReaperClient {
  private readonly pids = new Set<number>();
  private readonly folders = new Set<string>();
  private child: ChildProcess | null = null;
  private gone: Promise<unknown> = Promise.resolve();

  open(): void {
    if (this.child !== null) return;
    const script = fileURLToPath(new URL('./reaper.js', import.meta.url));
    // Detached, so that a signal to the coordinator's process group does not take it along.
    const reaper = spawn(process.execPath, [script], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      windowsHide: true,
    });
    this.gone = new Promise((resolve) => reaper.on('exit', resolve).on('error', resolve));
    reaper.stdin?.on('error', () => {});
    this.child = reaper;
    this.sendList();
  }

  add(pid: number): void {
    this.pids.add(pid);
    this.sendList();
  }

  remove(pid: number): void {
    this.pids.delete(pid);
    this.sendList();
  }

  /** Makes a temporary folder, which lasts until `removeFolder`, `close` or the death of this process. */
  makeFolder(name: string): string {
    let folder: string;
    try {
      folder = mkdtempSync(join(tmpdir(), `mutexlab-${name}-`));
    } catch (cause) {
      throw new NoVerdictError(`cannot make a temporary folder: ${messageOf(cause)}`, { cause });
    }
    this.folders.add(folder);
    this.sendList();
    return folder;
  }

  removeFolder(folder: string): void {
    try {
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    } catch {
      // The user's code may have left a file that cannot be removed, and that must not cost the verdict.
    }
    this.folders.delete(folder);
    this.sendList();
  }

  /** Call it when every process is gone. */
  async close(): Promise<void> {
    for (const folder of this.folders) this.removeFolder(folder);
    this.child?.kill('SIGKILL');
    await this.gone;
  }

  private sendList(): void {
    const leftovers: Leftovers = { pids: [...this.pids], folders: [...this.folders] };
    this.child?.stdin?.write(`${JSON.stringify(leftovers)}\n`);
  }
}
