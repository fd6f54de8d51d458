// Large clusters, and how time and memory grow with the length of a run.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { launchRun } from '../../dist/coordinator/run/launch.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { alternate, compared, cost, inScratch, peakMbOf } from './measure.mjs';

export async function size() {
  const experiment = await resolveExperiment(settingsOf({ nodes: 64, entries: 20, hold: 0 }));
  const peaks = [];
  await inScratch(async (out) => {
    let exits = 0;
    let cluster;
    const watch = ({ kind }) => {
      if (kind !== 'exit' || ++exits !== 64 * 20) return;
      for (const { pid } of cluster.nodes) peaks.push(peakMbOf(readFileSync(`/proc/${pid}/status`, 'utf8')));
    };
    const { judge, result } = await launchRun(experiment, { out, watch });
    cluster = judge.cluster;
    if (Object.values((await result).properties).some((verdict) => verdict !== 'holds'))
      throw new Error('64 nodes did not hold');
  });
  const thousand = await inScratch((out) =>
    cost(['run', '--engine', 'sim', '--nodes', '1000', '--entries', '1', '--out', out]),
  );
  return [
    { measure: '64 processes, largest peak resident MB', ours: Math.max(...peaks), atMost: 80 },
    { measure: '1,000 simulated nodes, one entry each (2 million messages), seconds', ours: thousand.seconds },
  ];
}

export async function growth(rounds) {
  const commands = (entries) => () =>
    inScratch(async (folder) => {
      const out = join(folder, 'run');
      const run = (engine) => cost(['run', '--engine', engine, '--hold', '0', '--entries', `${entries}`, '--out', out]);
      const costs = { 'run in sim': await run('sim') };
      rmSync(out, { recursive: true });
      costs.run = await run('process');
      costs.report = await cost(['report', out]);
      costs.export = await cost(['export', out, '--format', 'shiviz']);
      return costs;
    });
  const runs = await alternate(Math.min(rounds, 3), { short: commands(4000), long: commands(40_000) });
  return Object.keys(runs[0].short).flatMap((command) =>
    [
      ['seconds', 'seconds', 11],
      ['mb', 'peak MB', 1.3],
    ].map(([key, unit, atMost]) => ({
      measure: `${command}, ${unit}, 200,000 entries against 20,000`,
      ...compared(
        runs,
        (run) => run.long[command][key],
        (run) => run.short[command][key],
      ),
      atMost,
    })),
  );
}
