import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SpoolReader } from '../../dist/node/process/spool-reader.js';
import { SpoolWriter } from '../../dist/node/process/spool-writer.js';
import { encodeRecord } from '../../dist/shared/trace/codec.js';
import { scratch } from '../support/cli.ts';

test("a node's spool takes no more room on disk as its run goes on", () => {
  const folder = scratch();
  const spool = new SpoolReader(join(folder, 'n0.spool'));
  const writer = new SpoolWriter(spool.path);
  const lengths = Array.from({ length: 30 }, (_, index) => 700_000 + index);
  const read = lengths.flatMap((length, index) => {
    writer.append(encodeRecord(new Uint8Array(length - 9)));
    // The reader may fall a whole part behind; any further, and the writer would wait.
    return index < 3 || index % 5 === 4 ? spool.read().map((record) => record.length) : [];
  });
  expect(read).toEqual(lengths);
  expect(readdirSync(folder)).toEqual(['n0.spool.5']);
  spool.remove();
  expect(readdirSync(folder)).toEqual([]);
});
