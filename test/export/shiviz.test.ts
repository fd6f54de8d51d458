import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { protocolFile } from '../compare/support.ts';
import { full } from '../support/checking.ts';
import { eventsOf, exported, folderWith, mishap, receive, saved, send, stormy } from './support.ts';

const hostOf = ({ node }) => (node < 0 ? 'coordinator' : `n${node}`);

/** Reads a log as an upload is read: the first line is the pattern, and the second the separator. */
function parseLog(text) {
  const [pattern, separator, ...lines] = text.split('\n');
  expect([pattern, separator]).toEqual(['(?<event>.*)\\n(?<host>\\S*) (?<clock>{.*})', '']);
  const matches = [...lines.join('\n').matchAll(new RegExp(pattern, 'gm'))];
  return matches.map(({ groups }) => ({ ...groups, clock: JSON.parse(groups.clock) }));
}

/** An event's clock counts each host's events in its past. The past is found as a set, with no clock. */
function clocksByReachability(events) {
  const [latest, sendings, masks] = [new Map(), new Map(), new Map()];
  return events.map((event, index) => {
    const [host, bit] = [hostOf(event), 1n << BigInt(index)];
    const heard = event.kind === 'receive' ? sendings.get(`${event.from} ${event.id}`) : 0n;
    const past = bit | (latest.get(host) ?? 0n) | heard;
    latest.set(host, past);
    masks.set(host, (masks.get(host) ?? 0n) | bit);
    if (event.kind === 'send') sendings.set(`${event.node} ${event.id}`, past);
    const counts = [...masks].map(([name, mask]) => [name, (past & mask).toString(2).replaceAll('0', '').length]);
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  });
}

async function expectTrueClocks(folder) {
  const { text, warning } = await exported(folder, 'shiviz');
  const [log, events] = [parseLog(text), eventsOf(folder)];
  expect(log.map(({ host }) => host)).toEqual(events.map(hostOf));
  expect(log.map(({ clock }) => clock)).toEqual(clocksByReachability(events));
  const counts = {};
  for (const { host, clock } of log) {
    counts[host] = (counts[host] ?? 0) + 1;
    expect(clock[host]).toBe(counts[host]);
    expect(Object.keys(clock).filter((name) => !(clock[name] <= counts[name]))).toEqual([]);
  }
  return { log, events, warning };
}

test("clocks are the trace's own causality, under every fault", async () => {
  const { events, warning } = await expectTrueClocks(await saved(stormy));
  const mishaps = new Set(events.map(({ what }) => what));
  for (const what of ['dropped', 'duplicated', 'reordered', 'held', 'released']) expect(mishaps).toContain(what);
  expect(warning).toBeNull();
});

test.runIf(full)('clocks count on across the restart of a real process, wherever the trace is cut short', async () => {
  const faults = ['duplicate count=3', 'crash node=holder after=4 for=50ms'];
  const folder = await saved({ engine: 'process', nodes: 3, entries: 6, recovery: 'regroup', faults });
  const { events } = await expectTrueClocks(folder);
  const restart = events.findIndex(({ incarnation }) => incarnation === 1);
  expect(restart).toBeGreaterThan(0);

  const path = join(folder, 'trace.msgpack');
  const whole = readFileSync(path);
  const lengths = [];
  for (const share of [0.3, 0.6, 0.9, 1]) {
    writeFileSync(path, whole.subarray(0, Math.floor(whole.length * share) - 1));
    const { log, warning } = await expectTrueClocks(folder);
    expect(warning).toMatch(/torn|has no end/);
    lengths.push(log.length);
  }
  expect(lengths.at(-1)).toBeGreaterThan(restart + 1);
  expect(lengths.at(-1)).toBeLessThan(events.length);
});

test('a copy that arrives before its duplication is traced still finds its sending', async () => {
  const events = [send(0, 1, 1), receive(1, 0, 1), receive(1, 0, 1), mishap('duplicated', 0, 1, 1)];
  const { log } = await expectTrueClocks(folderWith(events));
  expect(log[2].event).toBe('receive m #1 from n0 at 0 ms');
});

test('a receipt without a sending names no event that the file lacks', async () => {
  const { text } = await exported(folderWith([receive(1, 0, 7)]), 'shiviz');
  expect(parseLog(text).map(({ clock }) => clock)).toEqual([{ n1: 1 }]);
});

test("users' text neither ends a line nor passes for a clock", async () => {
  const note = ['{"n0":99}', 'a\nn1 {"n1":99}\nb', '\r\u2028\u2029\u0085', ''];
  const protocol = protocolFile({ type: '{"n0":7}\n', note });
  const { log } = await expectTrueClocks(await saved({ protocol, nodes: 2, entries: 1 }));
  const notes = log.flatMap(({ event, host }) => (host === 'n1' && /^note (".*") at/.exec(event)?.slice(1)) || []);
  expect(notes.map((text) => JSON.parse(text))).toEqual(note);
});
