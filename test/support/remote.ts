import { onTestFinished } from 'vitest';
import { RemoteEngine } from '../../dist/coordinator/engines/remote/remote-engine.js';
import { runAgent } from '../../dist/node/agent/agent.js';
import { begin } from './run.ts';

export const secret = 'the secret of this test';

/** `mutexlab node` inside this process; its node is a process as always. `done` gives its error, if any. */
export function joinAt(url, options = {}) {
  const stopping = new AbortController();
  const said = [];
  const defaults = { url, secret, listen: {}, advertise: {}, joinMs: 60_000, signal: stopping.signal, echo: () => {} };
  const done = runAgent({ ...defaults, say: (text) => said.push(text), ...options }).catch((error) => error);
  const stop = () => {
    stopping.abort();
    return done;
  };
  onTestFinished(stop);
  return { done, said, stop };
}

/** Starts a coordinator. `running` gives the run, once nodes have joined at `url`. */
export async function coordinator(scenario, { lostAfterMs, ...options } = {}) {
  const notes = [];
  const waiting = new Set();
  const say = (text) => {
    notes.push(text);
    for (const look of waiting) look();
  };
  const noted = (pattern) =>
    new Promise((resolve) => {
      const look = () => {
        const match = pattern.exec(notes.join('\n'));
        if (match) resolve(match);
      };
      waiting.add(look);
      look();
    });
  const createEngine = (setup) => new RemoteEngine(setup, { secret, say, lostAfterMs });
  const running = begin({ engine: 'remote', listen: 0, nodes: 2, ...scenario }, { createEngine, ...options });
  running.then(
    ({ controller }) => onTestFinished(() => controller.end('stopped')),
    () => {},
  );
  const [url, port] = await Promise.race([noted(/ws:\S+:(\d+)/), running]);
  return { url, port: Number(port), notes, noted, running };
}

/** A whole cluster. `optionsOf(id, port)` may change a node's options, such as the address that it joins. */
export async function beginRemote(scenario, { optionsOf = () => ({}), ...options } = {}) {
  const head = await coordinator(scenario, options);
  const agents = [];
  for (let id = 0; id < (scenario.nodes ?? 2); id++) {
    agents.push(joinAt(head.url, await optionsOf(id, head.port)));
    await head.noted(new RegExp(`n${id} .* has joined`));
  }
  return { ...head, ...(await head.running), agents };
}

/** The receipts that do not follow their sending, and the sendings that do not follow the sender's last. */
export function disorder(events) {
  const sent = new Map();
  return events.filter(({ kind, node, from, id }) => {
    if (kind === 'receive') return id > (sent.get(from) ?? 0);
    if (kind !== 'send') return false;
    const expected = id % 1e10 === 1 ? id : sent.get(node) + 1;
    sent.set(node, id);
    return id !== expected;
  });
}
