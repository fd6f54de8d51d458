import { expect, test } from 'vitest';
import { SharedStats, Stat } from '../../dist/coordinator/threads/shared-stats.js';
import { StallWatch } from '../../dist/coordinator/threads/stall.js';
import { Region } from '../../dist/node/memory/atomics/region.js';

test.each([
  ['sleeps too', { asleep: 1 }, 'deadlock'],
  ['spins', { waits: 25 }, 'deadlock'],
  ['spins and writes', { waits: 25, writes: 1 }, 'suspected-livelock'],
  ['gets no processor', {}, 'suspected-livelock'],
  ['gets on', { waits: 200, progress: 1 }, undefined],
])('when one thread sleeps and the other %s (%j), the watch says %s', (_what, perPoll, expected) => {
  const stats = new SharedStats(Region.create(), 2);
  const watch = new StallWatch(stats);
  stats.figures[0][Stat.asleep] = 1;
  stats.figures[1][Stat.asleep] = perPoll.asleep ?? 0;
  let said: string | undefined;
  for (let poll = 0; poll < 1000 && said === undefined; poll++) {
    for (const figure of ['waits', 'writes', 'progress']) stats.figures[1][Stat[figure]] += perPoll[figure] ?? 0;
    said = watch.poll();
  }
  expect(said).toBe(expected);
});
