// Finds the daemons that a server has started. A daemon has left its parent and its process group, but it usually keeps
// the open files that it has inherited. So a server gets one extra open file as a marker. Only Linux can search for it.
import { openSync, readdirSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const markerName = 'mutexlab-marker';

/** Gives the descriptors to pass after the three standard ones. The file has no name, so nobody else can open it. */
export function openMarker(folder: string): number[] {
  if (process.platform !== 'linux') return [];
  const marker = openSync(join(folder, markerName), 'w');
  rmSync(join(folder, markerName));
  return [marker];
}

/** The processes that have inherited this folder's marker. */
export function markedProcesses(folder: string): number[] {
  if (process.platform !== 'linux') return [];
  const target = `${attempt(realpathSync, folder)}/${markerName} (deleted)`;
  const isMarked = (pid: string): boolean => /^\d+$/.test(pid) && attempt(readlinkSync, `/proc/${pid}/fd/3`) === target;
  return readdirSync('/proc').filter(isMarked).map(Number);
}

function attempt(follow: (path: string) => string, path: string): string | undefined {
  try {
    return follow(path);
  } catch {
    // It is gone, or belongs to another user.
    return undefined;
  }
}
