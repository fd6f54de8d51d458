import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { exportRun } from '../../dist/coordinator/export/export.js';
import { InFlight } from '../../dist/shared/trace/in-flight.js';
import { compare, protocolFile } from '../compare/support.ts';
import { mutexlab, scratch, start } from '../support/cli.ts';
import { eventsOf, exported, folderWith, mishap, receive, saved, send, stormy } from './support.ts';

const ns = (us) => Math.round(us * 1000);

describe('perfetto', () => {
  /** Checks that no slices overlap, and gives each arrow as the slices to which a viewer binds its ends. */
  async function drawn(folder) {
    const { traceEvents } = JSON.parse((await exported(folder, 'perfetto')).text);
    const of = (phase) => traceEvents.filter(({ ph }) => ph === phase);
    const hosts = new Map(
      of('M').flatMap(({ name, pid, args }) => (name === 'process_name' ? [[pid, args.name]] : [])),
    );
    const slices = of('X').map((slice) => ({
      ...slice,
      host: hosts.get(slice.pid),
      end: ns(slice.ts) + ns(slice.dur),
    }));
    const freeAt = new Map();
    for (const { tid, ts, dur, end } of slices) {
      expect(Math.min(dur, ns(ts) - (freeAt.get(tid) ?? 0))).toBeGreaterThanOrEqual(0);
      freeAt.set(tid, end);
    }
    const around = ({ tid, ts }) => {
      const found = slices.filter((slice) => slice.tid === tid && ns(slice.ts) <= ns(ts) && ns(ts) <= slice.end);
      expect(found).toHaveLength(1);
      return found[0];
    };
    const starts = new Map(of('s').map((flow) => [flow.id, flow]));
    expect([of('s').length, starts.size]).toEqual([of('f').length, of('f').length]);
    return { slices, arrows: of('f').map((flow) => ({ from: around(starts.get(flow.id)), to: around(flow) })) };
  }

  test('has one arrow for each copy that arrived, from its own sending, and a slice for each section', async () => {
    const folder = await saved(stormy);
    const [{ slices, arrows }, events] = [await drawn(folder), eventsOf(folder)];
    const of = (kind) => events.filter((event) => event.kind === kind);
    expect(arrows.map(({ from, to }) => [from.host, from.args.id, to.host, to.args.id])).toEqual(
      of('receive').map(({ from, id, node }) => [`n${from}`, id, `n${node}`, id]),
    );
    const named = (name) => slices.filter((slice) => slice.name === name);
    expect(named('inside').map(({ host, ts, args }) => [host, ts, args.fence])).toEqual(
      of('enter').map(({ node, atUs, fence }) => [`n${node}`, atUs, fence]),
    );
    expect(named('inside').filter(({ args }) => args.unfinished)).toHaveLength(2);
    expect([...named('paused'), ...named('down')].map(({ dur }) => dur)).toEqual([20_000, 50_000]);
    expect(slices.find(({ name }) => name.startsWith('cut'))).toMatchObject({ host: 'coordinator', dur: 30_000 });
  });

  test('draws no arrow backwards when times do not rise', async () => {
    const { arrows } = await drawn(
      folderWith([send(0, 1, 1, 50), send(0, 1, 2, 40), receive(1, 0, 2, 30), receive(1, 0, 1, 20)]),
    );
    expect(arrows.map(({ from, to }) => [from.args.id, to.ts > from.ts])).toEqual([
      [2, true],
      [1, true],
    ]);
  });

  test('shows who was still waiting in a stall', async () => {
    const { slices } = await drawn(await saved({ protocol: 'maekawa-naive' }));
    expect(slices.filter(({ name, args, dur }) => name === 'waiting' && args.unfinished && dur > 0)).toHaveLength(5);
  });
});

test('jsonl is the trace, event for event', async () => {
  const folder = await saved(stormy);
  const lines = (await exported(folder, 'jsonl')).text.split('\n');
  expect(lines.pop()).toBe('');
  expect(lines.map((line) => JSON.parse(line))).toEqual(eventsOf(folder));
});

describe('csv', () => {
  const rowsOf = async (folder) => parse((await exported(folder, 'csv')).text, { columns: true });

  test('has a row per event, and gives a receipt the type that was sent', async () => {
    const folder = await saved(stormy);
    const [rows, events] = [await rowsOf(folder), eventsOf(folder)];
    expect(rows.map(({ atUs, kind }) => [Number(atUs), kind])).toEqual(events.map(({ atUs, kind }) => [atUs, kind]));
    const message = ({ from, to, id, type }) => `${from} ${to} ${id} ${type}`;
    const sent = new Set(rows.filter(({ kind }) => kind === 'send').map(message));
    expect(rows.filter((row) => ['receive', 'mishap'].includes(row.kind) && !sent.has(message(row)))).toEqual([]);
    expect(rows.at(-1)).toMatchObject({ node: 'coordinator', detail: 'end finished' });
  });

  test("keeps users' text whole, and makes no formula of it", async () => {
    const note = ['=1+1', '+1', '-1', '@x', '\t=1', 'a,"b"\r\n=c', 'a\r=b'];
    const rows = await rowsOf(await saved({ protocol: protocolFile({ type: '=A1', note }), nodes: 2, entries: 1 }));
    const details = rows.filter(({ kind, node }) => kind === 'note' && node === 'n1').map(({ detail }) => detail);
    expect(details).toEqual(note.map((text) => (text.startsWith('a') ? text : `'${text}`)));
    expect(rows.find(({ kind }) => kind === 'receive').type).toBe("'=A1");
  });
});

describe('streaming', () => {
  test('waits for a slow reader, and stops when it is gone', async () => {
    const waiting = [];
    const output = new Writable({ write: (_chunk, _, done) => waiting.push(done) }).on('error', () => {});
    const exporting = exportRun(await saved({ entries: 50 }), 'jsonl', output);
    await nextTurn();
    expect(output.writableLength).toBeLessThan(40_000);
    waiting[0]();
    await nextTurn();
    waiting[1](new Error('gone'));
    await exporting;
    expect(waiting).toHaveLength(2);
  });

  test('forgets what has arrived or was dropped, and keeps what is held', () => {
    const flights = new InFlight();
    flights.sent(send(0, 1, 1), 'held');
    flights.mishap(mishap('held', 0, 1, 1));
    flights.sent(send(0, 1, 2), 'copied late');
    flights.received(receive(1, 0, 2));
    flights.mishap(mishap('duplicated', 0, 1, 2));
    for (let id = 3; id < 50_000; id++) {
      flights.sent(send(0, 1, id), id);
      if (id % 2) flights.mishap(mishap('dropped', 0, 1, id));
      else flights.received(receive(1, 0, id));
    }
    expect(flights.size).toBeLessThan(5000);
    expect([1, 2].map((id) => flights.received(receive(1, 0, id)))).toEqual(['held', 'copied late']);
  });

  test('reads records that straddle or exceed its buffer', async () => {
    const notes = [200_000, 200_000, 900_000, 5].map((size) => ({
      kind: 'note',
      node: 0,
      atUs: 0,
      text: 'x'.repeat(size),
    }));
    expect(eventsOf(folderWith(notes))).toEqual(notes);
  });
});

describe('the command', () => {
  test('opens a trace with a torn last record, with a warning', async () => {
    const folder = await saved({ nodes: 2, entries: 2 });
    const { text } = await exported(folder, 'perfetto');
    appendFileSync(join(folder, 'trace.msgpack'), Buffer.from([200, 0, 0, 0, 1]));
    const { status, stdout, stderr } = await mutexlab(['export', folder, '--format', 'perfetto']);
    expect([status, stdout]).toEqual([0, text]);
    expect(stderr).toMatch(/^mutexlab: warning: .*torn.*\n$/);
  });

  test('ends quietly when its reader has seen enough', async () => {
    const { child, done } = start(['export', await saved({}), '--format', 'jsonl']);
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: '' });
  });

  test('names what is wrong with its input', async () => {
    const folder = scratch();
    expect(await mutexlab(['export', folder, '--format', 'shivis'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Did you mean "shiviz"?'),
    });
    await expect(exported(folder, 'csv')).rejects.toThrow('Is that the folder of a run?');
    writeFileSync(join(folder, 'result.json'), '{}');
    await expect(exported(folder, 'csv')).rejects.toThrow('name the folder of one of its runs');
    const { rows } = await compare({ protocols: 'ra', entries: 1 });
    await expect(exported(rows[0].out, 'csv')).rejects.toThrow(/This makes one: mutexlab run .*replay\.json/);
  });
});
