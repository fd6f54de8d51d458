import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Leftovers } from './reaper.ts';

/** The coordinator's handle on the reaper, which is started only once a node could fail to end itself. */
export class ReaperClient {
  private readonly pids = new Set<number>();
  private readonly folders: string[] = [];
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

  addFolder(folder: string): void {
    this.folders.push(folder);
    this.sendList();
  }

  /** Call it when every process is gone. */
  async close(): Promise<void> {
    this.child?.kill('SIGKILL');
    await this.gone;
  }

  private sendList(): void {
    const leftovers: Leftovers = { pids: [...this.pids], folders: this.folders };
    this.child?.stdin?.write(`${JSON.stringify(leftovers)}\n`);
  }
}
