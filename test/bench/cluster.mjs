// Five processes, heavy load, no hold: ours beside the baselines.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SavedTrace } from '../../dist/coordinator/store/trace-file.js';
import { contendInRedis, withRedis } from './baselines/redis.mjs';
import { alternate, compared, median, monotonicMs, nodeJson, ourRun } from './measure.mjs';

const nodes = 5;
const durationMs = 4000;
const heavy = `--nodes ${nodes} --hold 0 --duration ${durationMs}ms`;

const bare = (protocol, ms = durationMs) =>
  nodeJson([join(import.meta.dirname, 'baselines/bare.mjs'), protocol, nodes, ms]);
const rateOf = (name) => (run) => run[name].entriesPerSecond;

export async function protocols(rounds) {
  const rows = [];
  for (const [protocol, atLeast] of [
    ['ricart-agrawala', 1],
    ['suzuki-kasami', 0.8],
    ['token-ring', 0.8],
  ]) {
    const runs = await alternate(rounds, {
      ours: () => ourRun(`--protocol ${protocol} ${heavy}`),
      bare: () => bare(protocol),
    });
    rows.push({
      measure: `${protocol}, entries/s, against bare`,
      ...compared(runs, rateOf('ours'), rateOf('bare')),
      atLeast,
    });
  }
  return rows;
}

export async function redis(rounds) {
  const runs = await withRedis((port) =>
    alternate(rounds, {
      ours: () => ourRun(`--protocol token-ring ${heavy}`),
      'default retry': () => contendInRedis(port, nodes, durationMs, {}),
      '1 ms retry': () => contendInRedis(port, nodes, durationMs, { retryInterval: 1 }),
    }),
  );
  const settings = ['default retry', '1 ms retry'];
  const worstOf = (name) => (run) => run[name].waitMs.max;
  const best = (of, sign) => settings.toSorted((a, b) => sign * (median(runs.map(of(a))) - median(runs.map(of(b)))))[0];
  // Redis gets the better of its settings for each measure separately.
  const [fastest, fairest] = [best(rateOf, -1), best(worstOf, 1)];
  return [
    {
      measure: `token-ring, entries/s, against redis-semaphore (${fastest})`,
      ...compared(runs, rateOf('ours'), rateOf(fastest)),
      atLeast: 1.8,
    },
    {
      measure: `token-ring, worst wait in ms, against redis-semaphore (${fairest})`,
      ...compared(runs, worstOf('ours'), worstOf(fairest)),
      atMost: 0.25,
    },
  ];
}

export async function batch(rounds) {
  const batched = (size) => () => ourRun(`${heavy} --threads 4 --local-lock mutex --batch ${size}`);
  const runs = await alternate(rounds, { many: batched(64), one: batched(1) });
  return [
    {
      measure: '4 threads, entries/s, batch 64 against batch 1',
      ...compared(runs, rateOf('many'), rateOf('one')),
      atLeast: 10,
    },
  ];
}

function firstEntryMs({ out }) {
  const log = readFileSync(join(out, 'n0.log'), 'utf8');
  const originMs = Number(/"originMs":([\d.]+)/.exec(log)[1]);
  return originMs + [...new SavedTrace(out).events()].find(({ kind }) => kind === 'enter').atUs / 1000;
}

export async function launch(rounds) {
  const timed = (start) => async () => {
    const launchedMs = monotonicMs();
    return (await start()) - launchedMs;
  };
  const runs = await alternate(3 * rounds, {
    ours: timed(() => ourRun(`--nodes ${nodes} --hold 0 --entries 1`, firstEntryMs)),
    bare: timed(async () => (await bare('ricart-agrawala', 200)).firstEntryMs),
  });
  return [
    {
      measure: 'launch to first entry, ms, against bare',
      ...compared(
        runs,
        (run) => run.ours,
        (run) => run.bare,
      ),
      atMost: 1.5,
    },
  ];
}

export async function sim(rounds) {
  const runs = await alternate(rounds, {
    process: () => ourRun(heavy, ({ entriesPerSecond, messages }) => entriesPerSecond * messages.perEntry),
    // By the wall clock, over the whole command.
    async sim() {
      const startMs = monotonicMs();
      return ourRun(
        `--engine sim --nodes ${nodes} --hold 0 --entries 100000`,
        ({ messages }) => (1000 * messages.total) / (monotonicMs() - startMs),
      );
    },
  });
  return [
    {
      measure: 'sim, messages/s, against the process engine',
      ...compared(
        runs,
        (run) => run.sim,
        (run) => run.process,
      ),
      atLeast: 20,
    },
  ];
}
