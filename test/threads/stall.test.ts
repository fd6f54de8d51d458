import { expect, test } from 'vitest';
import { Board, Figure } from '../../coordinator/threads/board.ts';
import { StallWatch } from '../../coordinator/threads/stall.ts';
import { Region } from '../../node/memory/region.ts';

test.each([
  ['sleeps too', { asleep: 1 }, 'deadlock'],
  ['spins', { waits: 25 }, 'deadlock'],
  ['spins and writes', { waits: 25, writes: 1 }, 'fruitless'],
  ['gets no processor', {}, 'fruitless'],
  ['gets on', { waits: 200, headway: 1 }, undefined],
])('when one thread sleeps and the other %s (%j), the watch says %s', (_what, perPoll, expected) => {
  const board = new Board(Region.create(), 2);
  const watch = new StallWatch(board);
  board.figures[0][Figure.asleep] = 1;
  board.figures[1][Figure.asleep] = perPoll.asleep ?? 0;
  let said: string | undefined;
  for (let poll = 0; poll < 1000 && said === undefined; poll++) {
    for (const figure of ['waits', 'writes', 'headway']) board.figures[1][Figure[figure]] += perPoll[figure] ?? 0;
    said = watch.poll();
  }
  expect(said).toBe(expected);
});
