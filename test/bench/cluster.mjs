// Five processes, heavy load, no hold: ours beside the baselines.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SavedTrace } from '../../dist/coordinator/store/trace-file.js';
import { contendInRedis, withRedis } from './baselines/redis.mjs';
import { alternate, compared, inScratch, median, monotonicMs, nodeJson, ourRun } from './measure.mjs';

const nodes = 5;
const durationMs = 8000;
const warmupMs = 3000;
const heavy = `--nodes ${nodes} --hold 0 --duration ${durationMs}ms`;

const bare = (protocol, ms = durationMs, env = process.env) =>
  nodeJson([join(import.meta.dirname, 'baselines/bare.mjs'), protocol, nodes, ms, warmupMs], env);
const rateOf = (name) => (run) => run[name].entriesPerSecond;

const coldRateOf = (name) => (run) => (1000 * run[name].warmupEntries) / warmupMs;
const warmRateOf = (name) => (run) => (1000 * (run[name].entries - run[name].warmupEntries)) / (durationMs - warmupMs);

/** Counts as bare does: the entries that began before the end of the warm-up, and before the end of the duration. */
function countEntries({ out }) {
  const counts = { entries: 0, warmupEntries: 0 };
  for (const { kind, atUs } of new SavedTrace(out).events()) {
    if (kind !== 'enter') continue;
    if (atUs < 1000 * warmupMs) counts.warmupEntries++;
    if (atUs < 1000 * durationMs) counts.entries++;
  }
  return counts;
}

export async function protocols(rounds) {
  const rows = [];
  for (const [protocol, atLeast] of [
    ['ricart-agrawala', 1],
    ['suzuki-kasami', 0.8],
    ['token-ring', 0.8],
  ]) {
    const runs = await alternate(rounds, {
      ours: () => ourRun(`--protocol ${protocol} ${heavy}`, countEntries),
      bare: () => bare(protocol),
    });
    rows.push(
      {
        measure: `${protocol}, entries/s after ${warmupMs / 1000} s, against bare`,
        ...compared(runs, warmRateOf('ours'), warmRateOf('bare')),
        atLeast,
      },
      {
        measure: `${protocol}, entries/s in the first ${warmupMs / 1000} s, against bare`,
        ...compared(runs, coldRateOf('ours'), coldRateOf('bare')),
        atLeast: 0.5,
      },
    );
  }
  return rows;
}

/** What the resource and a trace that survives SIGKILL cost by themselves: three calls to the file system. */
export async function floor(rounds) {
  const runs = await alternate(rounds, {
    files: () => inScratch((folder) => bare('token-ring', durationMs, { ...process.env, BARE_FILES: folder })),
    bare: () => bare('token-ring'),
  });
  return [
    {
      measure: 'bare token-ring with a counter file and a trace write, against bare',
      ...compared(runs, warmRateOf('files'), warmRateOf('bare')),
    },
  ];
}

export async function redis(rounds) {
  const candidates = ['token-ring', 'raymond', 'naimi-trehel'];
  const settings = { 'default retry': {}, '1 ms retry': { retryInterval: 1 } };
  const runs = await withRedis((port) =>
    alternate(
      rounds,
      Object.fromEntries([
        ...candidates.map((protocol) => [protocol, () => ourRun(`--protocol ${protocol} ${heavy}`)]),
        ...Object.entries(settings).map(([name, options]) => [
          name,
          () => contendInRedis(port, nodes, durationMs, options),
        ]),
      ]),
    ),
  );
  const [fastest] = candidates.toSorted((a, b) => median(runs.map(rateOf(b))) - median(runs.map(rateOf(a))));
  const worstOf = (name) => (run) => run[name].waitMs.max;
  return Object.keys(settings).flatMap((name) => [
    {
      measure: `${fastest}, entries/s, against redis-semaphore (${name})`,
      ...compared(runs, rateOf(fastest), rateOf(name)),
      atLeast: 1.8,
    },
    {
      measure: `${fastest}, worst wait in ms, against the same`,
      ...compared(runs, worstOf(fastest), worstOf(name)),
      atMost: 0.25,
    },
  ]);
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
