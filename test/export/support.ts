import { Writable } from 'node:stream';
import { exportRun } from '../../dist/coordinator/export/export.js';
import { SavedTrace, TraceWriter } from '../../dist/coordinator/store/trace-file.js';
import { scenarioDefaults } from '../../dist/shared/scenario/keys.js';
import { encodeRecord } from '../../dist/shared/trace/codec.js';
import { scratch } from '../support/cli.ts';
import { run } from '../support/run.ts';

/** Each kind of event occurs in this one, and messages are lost, doubled, overtaken and held. */
export const stormy = {
  protocol: 'misra',
  nodes: 3,
  threads: 2,
  entries: 6,
  recovery: 'regroup',
  faults: [
    'drop count=2 after=2',
    'duplicate rate=0.3',
    'reorder rate=0.3',
    'cut from=n0 mode=hold after=4 for=30ms',
    'pause node=n1 after=6 for=20ms',
    'crash node=holder after=9 for=50ms',
    'kill-thread node=n2 after=20',
  ],
};

/** Runs a scenario, and gives its folder. */
export async function saved(scenario) {
  const out = scratch();
  const { fired } = await run(scenario, { out });
  if (fired.includes(0)) throw new Error(`a fault never fired: ${fired}`);
  return out;
}

/** A folder whose trace holds just these events, of two nodes. */
export function folderWith(events) {
  const out = scratch();
  const scenario = { ...scenarioDefaults, nodes: 2, latency: '0', seed: 0 };
  const writer = new TraceWriter(out, { format: 1, scenario, protocol: { name: 'made' } });
  for (const event of events) writer.write(encodeRecord([event]));
  writer.flush();
  writer.close();
  return out;
}

export function eventsOf(folder) {
  return [...new SavedTrace(folder).events()];
}

export async function exported(folder, format) {
  let text = '';
  const write = (chunk, _, done) => {
    text += chunk;
    done();
  };
  const warning = await exportRun(folder, format, new Writable({ write, decodeStrings: false }));
  return { text, warning };
}

export function send(node, to, id, atUs = 0) {
  return { kind: 'send', node, atUs, to, id, type: 'm', bytes: 1, overhead: false, body: null };
}

export function receive(node, from, id, atUs = 0) {
  return { kind: 'receive', node, atUs, from, id, fence: 0 };
}

export function mishap(what, from, to, id) {
  return { kind: 'mishap', node: from, atUs: 0, what, from, to, id, type: 'm', fault: 0 };
}
