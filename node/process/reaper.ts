// A process that outlives the coordinator by a moment. A node ends itself when the coordinator is gone, but a server
// does not, and neither does a node that is stopped or stuck in the user's code. Each line of the input lists what
// would be left behind. The input ends even on SIGKILL, and what the last line lists is then removed.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { markedProcesses } from './daemons.ts';
import { killTree } from './process-tree.ts';

export interface Leftovers {
  pids: number[];
  folders: string[];
}

let leftovers: Leftovers = { pids: [], folders: [] };
for await (const line of createInterface({ input: process.stdin })) {
  try {
    leftovers = JSON.parse(line);
  } catch {
    // The coordinator was killed in the middle of this line.
  }
}
for (const pid of [...leftovers.pids, ...leftovers.folders.flatMap(markedProcesses)]) killTree(pid);
for (const folder of leftovers.folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
