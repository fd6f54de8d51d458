import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import { simulate } from '../../dist/coordinator/run/simulate.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { seededRandom } from '../../dist/shared/util/random.js';
import { full, long, soundProtocols } from '../support/checking.ts';
import { scratch } from '../support/cli.ts';
import { mutantsOf } from '../support/mutants.ts';
import { seed } from '../support/run.ts';

const schedules = [
  { latency: '1ms', hold: '5ms' },
  { latency: '10us..10ms', hold: '10us..10ms', think: '10us..20ms' },
  { latency: '~3ms', hold: '~1ms', think: '~5ms' },
  { load: 'light' },
];

async function compare({ title, source }, file, size, counts) {
  writeFileSync(file, source);
  const resolve = (scenario) => resolveExperiment(settingsOf({ engine: 'sim', protocol: file, seed, ...scenario }));
  const { protocol } = await resolve(size);
  const simulated = async (scenario) => {
    const { scenario: resolved, work } = await resolve({ ...scenario, protocol: 'central' });
    return simulate({ scenario: resolved, protocol, work }, { blame: false });
  };
  const { properties, failure, counterexamples } = await checkProtocol(protocol, { ...size, maxStates: 5000 });
  const verdicts = Object.values(properties);
  const outcome = ['violated', 'unknown', 'holds'].find((verdict) => verdicts.includes(verdict));
  counts[outcome === 'unknown' && failure !== undefined ? 'failed' : outcome]++;
  expect.soft(failure ?? '', title).not.toMatch(/fresh start|two ways/);

  for (const { property, scenario } of counterexamples) {
    const replayed = await simulated(scenario);
    const context = `${title}\n${replayed.explanation}`;
    // A mutant whose `waitingFor` fails ends any run that asks it. The check must then have reported that failure too.
    if (failure !== undefined && /describing the state/.test(replayed.explanation.at(-1))) {
      counts.undescribed++;
      continue;
    }
    if (property === undefined) expect.soft(replayed.ending, context).toBe('failed');
    else expect.soft(replayed.properties, context).toMatchObject(scenario.expect);
    counts.replays++;
  }
  if (!verdicts.includes('holds')) return;
  for (const schedule of schedules) {
    const result = await simulated({ ...size, ...schedule });
    const context = `${title} ${JSON.stringify([size, schedule])}\n${result.explanation}`;
    if (outcome === 'holds') expect.soft(result.ending, context).toBe('finished');
    for (const property of ['exclusion', 'progress']) {
      if (result.properties[property] !== 'violated') continue;
      expect.soft(properties[property], context).not.toBe('holds');
      counts.violatedInRuns++;
    }
    counts.runs++;
  }
}

test.for([full ? 24 : 12, ...(long ? [1000] : [])])(
  'on %i mutants, check never says "holds" where a run breaks, and its counterexamples replay',
  async (count) => {
    const folder = scratch();
    const counts = {
      holds: 0,
      violated: 0,
      failed: 0,
      unknown: 0,
      replays: 0,
      undescribed: 0,
      runs: 0,
      violatedInRuns: 0,
    };
    for (const [index, mutant] of mutantsOf(soundProtocols, count, seededRandom(seed)).entries()) {
      const size = index % 2 === 0 ? { nodes: 2, entries: 2 } : { nodes: 3, entries: 1 };
      await compare(mutant, join(folder, `mutant-${index}.ts`), size, counts);
    }
    if (long) console.info(counts);
    expect(Math.min(counts.holds, counts.violated, counts.replays, counts.violatedInRuns)).toBeGreaterThan(0);
  },
);
