import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { bin, inScratch } from '../bench/measure.mjs';

/** Runs `task` with the address and the pid of a `mutexlab up`, which ends with it. */
export function whileUp(flags, task) {
  return inScratch(async (out) => {
    const child = spawn(process.execPath, [bin, 'up', ...flags.split(' '), '--out', out], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const closed = once(child, 'close');
    try {
      const [announcement] = await Promise.race([once(child.stdout, 'data'), closed]);
      return await task(/http:\S+/.exec(announcement)[0], child.pid);
    } finally {
      child.kill();
      await closed;
    }
  });
}
