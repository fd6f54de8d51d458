// A process that outlives the coordinator by a moment. A node ends itself when the coordinator is gone, but one
// that is stopped, or stuck in the user's code, cannot. This reads "+PID" and "-PID" lines, and when its input
// ends, as it does even on SIGKILL, kills the processes that are still listed.
import { createInterface } from 'node:readline';

const pids = new Set<number>();
for await (const line of createInterface({ input: process.stdin })) {
  if (line.startsWith('+')) pids.add(Number(line.slice(1)));
  else pids.delete(Number(line.slice(1)));
}
for (const pid of pids) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}
