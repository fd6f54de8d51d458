import { expect, test } from 'vitest';
import { Region } from '../../dist/node/memory/index.js';
import { inWorker } from '../support/workers.ts';

test('a name gives the same zeroed words to whoever attaches, on cache lines of their own', () => {
  const region = Region.create(1024);
  const [a, b] = [region.int32('a', 3), region.float64('β 😀', 9)];
  expect([...a]).toEqual([0, 0, 0]);
  a[2] = 7;
  b[8] = 0.5;
  const attached = Region.attach(region.buffer);
  expect(attached.float64('β 😀', 9)[8]).toBe(0.5);
  expect(attached.int32('a', 3)[2]).toBe(7);
  expect([a.byteOffset % 64, b.byteOffset - a.byteOffset]).toEqual([0, 64]);
  expect(attached.names()).toEqual(['a', 'β 😀']);
});

test('a full region says so, and what fits can still be had', () => {
  const region = Region.create(128);
  region.int32('a', 16);
  expect(() => region.int32('big', 17)).toThrow(
    'the region of 128 bytes is full: "big" needs 128 bytes and 64 are free',
  );
  expect(region.int32('small', 16)).toHaveLength(16);
  expect(region.int32('a', 16)).toHaveLength(16);
});

test('bad input is refused', () => {
  const region = Region.create(128);
  region.int32('a', 2);
  expect(() => region.float64('a', 2)).toThrow('"a" is int32[2] in this region, not float64[2]');
  expect(() => region.int32('a', 3)).toThrow('not int32[3]');
  for (const length of [0, -1, 1.5, Number.NaN]) expect(() => region.int32('b', length)).toThrow(RangeError);
  for (const name of ['', undefined, 'x'.repeat(201)]) expect(() => region.int32(name)).toThrow(TypeError);
  for (const bytes of [0, 0.5, 2 ** 31, '64']) expect(() => Region.create(bytes)).toThrow(RangeError);
  for (const buffer of [undefined, region, new ArrayBuffer(64), new SharedArrayBuffer(64), new SharedArrayBuffer(1)]) {
    expect(() => Region.attach(buffer)).toThrow('needs the buffer of a region');
  }
});

test('threads that race to allocate agree on every name, and waste no room', async () => {
  const names = 400;
  const region = Region.create(64 * (names + 1));
  const allocate = (_lib, region, { names, backwards }) => {
    const gate = region.int32('gate');
    Atomics.add(gate, 0, 1);
    while (Atomics.load(gate, 0) < 3);
    const offsets = [];
    for (let index = 0; index < names; index++) {
      const name = backwards ? names - 1 - index : index;
      offsets[name] = region.int32(`n${name}`).byteOffset;
    }
    return offsets;
  };
  const views = await Promise.all(
    [false, false, true].map((backwards) => inWorker(region, allocate, { names, backwards }).result),
  );
  expect(new Set(views[0]).size).toBe(names);
  expect(views).toEqual([views[0], views[0], views[0]]);
});
