// Signals for a process together with all that it has started. A process group is not enough, because each
// PostgreSQL backend starts a session of its own.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  residentBytes: number;
}

/** In /proc/PID/stat, counting from the state. */
const residentPagesField = 21;
/** A few ARM kernels have larger pages, and memory is then underestimated. */
const pageKilobytes = 4;

/** Stops the tree, and gives its pids. A stopped process cannot fork, so the search ends when it finds nobody new. */
export function stopTree(root: number): number[] {
  const stopped = new Set<number>();
  for (let found = [root]; found.length > 0; ) {
    for (const pid of found) stopped.add(pid);
    signalAll(found, 'SIGSTOP');
    found = liveProcesses()
      .filter(({ pid, parent, group }) => !stopped.has(pid) && (stopped.has(parent) || group === root))
      .map(({ pid }) => pid);
  }
  return [...stopped];
}

/** Gives the pids that were sent SIGKILL. */
export function killTree(root: number): number[] {
  if (process.platform === 'win32') {
    spawnSync('taskkill', ['/pid', String(root), '/t', '/f'], { windowsHide: true });
    signalAll([root], 'SIGKILL');
    return [];
  }
  const pids = stopTree(root);
  signalAll(pids, 'SIGKILL');
  return pids;
}

export function signalAll(pids: readonly number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended by itself.
    }
  }
}

/** The resident memory of the tree, in bytes. It is 0 on Windows. */
export function memoryOfTree(root: number): number {
  if (process.platform === 'win32') return 0;
  const all = liveProcesses();
  const tree = new Set(all.filter(({ pid, group }) => pid === root || group === root));
  for (const { pid } of tree) for (const entry of all) if (entry.parent === pid) tree.add(entry);
  return [...tree].reduce((sum, { residentBytes }) => sum + residentBytes, 0);
}

export function anyIsAlive(pids: readonly number[]): boolean {
  return pids.length > 0 && liveProcesses().some(({ pid }) => pids.includes(pid));
}

/** A zombie holds no port and no file, so it is left out. */
function liveProcesses(): ProcessEntry[] {
  const rows = process.platform === 'linux' ? rowsFromProc() : rowsFromPs();
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([, state]) => state !== undefined && !/^[ZX]/.test(state))
    .map(([pid, , parent, group, kilobytes]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      residentBytes: 1024 * Number(kilobytes),
    }));
}

/** Each row is "pid state parent group kilobytes". Small container images have /proc, but no ps. */
function rowsFromProc(): string[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
        const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
        return [[pid, ...fields.slice(0, 3), Number(fields[residentPagesField]) * pageKilobytes].join(' ')];
      } catch {
        return [];
      }
    });
}

function rowsFromPs(): string[] {
  const columns = ['pid', 'state', 'ppid', 'pgid', 'rss'].flatMap((name) => ['-o', `${name}=`]);
  return (spawnSync('ps', ['-A', ...columns], { encoding: 'utf8' }).stdout ?? '').split('\n');
}
