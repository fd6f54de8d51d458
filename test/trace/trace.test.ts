import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runScenario } from '../../dist/coordinator/index.js';
import { SavedTrace } from '../../dist/coordinator/store/trace-file.js';
import { EventQueue } from '../../dist/shared/time/event-queue.js';
import { encodeRecord, RecordSplitter } from '../../dist/shared/trace/codec.js';
import { OpenEvents } from '../../dist/shared/trace/recent-events.js';
import { pack } from '../../dist/shared/wire/msgpack.js';
import { packedSize } from '../../dist/shared/wire/size.js';
import { mutexlab, scratch } from '../support/cli.ts';
import { fixture, run, seed } from '../support/run.ts';

function writeHeader(folder, header) {
  writeFileSync(join(folder, 'trace.msgpack'), Buffer.concat([Buffer.from('mutexlab trace\n'), encodeRecord(header)]));
}

test('the saved trace holds exactly the events that were judged', async () => {
  const out = scratch();
  const { events } = await run(
    { engine: 'process', nodes: 2, threads: 2, entries: 5, faults: ['duplicate count=2'] },
    { out },
  );
  expect([...new SavedTrace(out).events()]).toEqual(events);
});

test('so does that of a run long enough to leave bodies out', async () => {
  const out = scratch();
  const { events, of } = await run({ entries: 200 }, { out });
  expect(new Set(of('send').map(({ body }) => body === null))).toEqual(new Set([true, false]));
  expect([...new SavedTrace(out).events()]).toEqual(events);
});

test('a trace with a torn last record opens, with a warning', async () => {
  const out = scratch();
  await runScenario({ engine: 'sim' }, { out });
  const path = join(out, 'trace.msgpack');
  writeFileSync(path, readFileSync(path).subarray(0, -3));
  const trace = new SavedTrace(out);
  expect([...trace.events()].length).toBeGreaterThan(1000);
  expect(trace.warning).toMatch(/its last record is torn/);
});

test.for([
  [1, { faults: ['drop count=1'] }],
  [1, { protocol: fixture('protocols/runtime-probe.mjs') }],
  [2, { protocol: 'lease' }],
  [2, { rate: 100 }],
  [2, { hold: '~1ms' }],
  [2, { faults: ['pause node=random for=1ms'] }],
  // Only the events show that this protocol gives tokens.
  [2, { protocol: fixture('protocols/runtime-probe-tokens.mjs') }],
])('a trace is saved in format %d for %j, and reads back whole', async ([format, scenario]) => {
  const out = scratch();
  const { events } = await run({ nodes: 2, entries: 3, ...scenario }, { out });
  const trace = new SavedTrace(out);
  expect(trace.header.format).toBe(format);
  expect([...trace.events()]).toEqual(events);
});

test('a duplicated message stays open until its last copy has arrived, and a lost section is closed', () => {
  const open = new OpenEvents(2);
  const [send, receive] = [
    { kind: 'send', node: 0, to: 1, id: 1 },
    { kind: 'receive', node: 1, from: 0, id: 1 },
  ];
  const enter = { kind: 'enter', node: 1, thread: 0 };
  for (const event of [send, { kind: 'mishap', what: 'duplicated', from: 0, id: 1 }, receive, enter])
    open.observe(event);
  expect(open.events).toEqual([enter, send]);
  for (const event of [receive, { ...enter, kind: 'lost' }]) open.observe(event);
  expect(open.events).toEqual([]);
});

test('a newer format, a foreign file and an empty folder are each refused by name', () => {
  const [newer, foreign] = [scratch(), scratch()];
  writeHeader(newer, { format: 3 });
  writeFileSync(join(foreign, 'trace.msgpack'), 'hello');
  expect(() => new SavedTrace(newer)).toThrow(/is in trace format 3, but this mutexlab reads up to 2/);
  expect(() => new SavedTrace(foreign)).toThrow(/is not a mutexlab trace/);
  expect(() => new SavedTrace(scratch())).toThrow(/Is that the folder of a run/);
});

test('records come out whole however the stream is cut', () => {
  const property = fc.property(fc.array(fc.string()), fc.integer({ min: 1, max: 20 }), (texts, step) => {
    const records = texts.map(encodeRecord);
    const stream = Buffer.concat(records);
    const splitter = new RecordSplitter();
    const found = [];
    for (let at = 0; at < stream.length; at += step) found.push(...splitter.push(stream.subarray(at, at + step)));
    expect(found.map((record) => [...record])).toEqual(records.map((record) => [...record]));
  });
  fc.assert(property, { seed });
});

test("the computed size of a message is msgpack's", () => {
  const text = fc.string({ unit: 'grapheme', maxLength: 300 });
  const leaf = fc.oneof(
    fc.integer(),
    fc.nat(300),
    fc.maxSafeInteger(),
    fc.double(),
    text,
    fc.boolean(),
    fc.constantFrom(null, undefined),
  );
  const data = fc.oneof(
    leaf,
    fc.array(leaf, { maxLength: 40, size: 'max' }),
    fc.dictionary(fc.stringMatching(/^[a-z]+$/), fc.array(leaf), { noNullPrototype: true }),
  );
  fc.assert(
    fc.property(data, (value) => packedSize(value) === pack(value).length),
    { seed, numRuns: 500 },
  );
});

test('the event queue gives its events by time, and ties in the order made', () => {
  const property = fc.property(fc.array(fc.nat(5), { size: 'medium' }), (times) => {
    const agenda = new EventQueue();
    for (const [index, time] of times.entries()) agenda.add(time, index, () => {});
    const order = times.map(() => {
      const { owner } = agenda.first();
      agenda.removeFirst();
      return owner;
    });
    expect(order).toEqual([...times.keys()].sort((a, b) => times[a] - times[b]));
  });
  fc.assert(property, { seed });
});

test('a trace that decodes but makes no sense is refused as damaged', async () => {
  const out = scratch();
  writeHeader(out, { format: 1 });
  for (const args of [
    ['export', out, '--format=shiviz'],
    ['report', out],
  ]) {
    expect(await mutexlab(args)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/trace.msgpack is damaged/),
    });
  }
});
