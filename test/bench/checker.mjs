// The checker against a plain breadth-first search keyed on JSON text, and against another checkout of mutexlab.
// Each measurement is a fresh process, so that neither side inherits compiled code or garbage.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import protocol from '../../dist/shared/protocols/ricart-agrawala.js';
import { plainSearch } from '../support/plain-search.mjs';
import { alternate, compared, cost, median, nodeJson, peakMbOf } from './measure.mjs';

const self = fileURLToPath(import.meta.url);

const cases = {
  plain: () => plainSearch(protocol, { nodes: 3, entries: 3 }),
  checker: () => checkProtocol(protocol, { nodes: 3, entries: 3 }),
  // Unbounded request numbers make the most node states, and five nodes make wide global ones.
  deep: () => checkProtocol(protocol, { nodes: 3, entries: 'forever', maxStates: 5e6 }),
  wide: () => checkProtocol(protocol, { nodes: 5, entries: 1, maxStates: 5e6 }),
};

const commands = [
  { args: 'ricart-agrawala --nodes 4 --entries 1', speedUp: 1.5, bytesPerState: 150 },
  { args: 'bakery --threads 4', speedUp: 4 },
];

async function measureHere(name) {
  const start = performance.now();
  const { states } = await cases[name]();
  return { states, ms: performance.now() - start, peakMb: peakMbOf(readFileSync('/proc/self/status', 'utf8')) };
}

const measure = (name) => nodeJson([self, name]);

/** The plain search judges exclusion alone; the checker's time includes the three liveness properties. */
export async function checker(rounds, { against }) {
  const runs = await alternate(rounds, { plain: () => measure('plain'), ours: () => measure('checker') });
  sameStates(runs[0].plain, runs[0].ours);
  const rate = ({ states, ms }) => (1000 * states) / ms;
  const rows = [
    {
      measure: 'check, states/s, against a search keyed on JSON text',
      ...compared(
        runs,
        ({ ours }) => rate(ours),
        ({ plain }) => rate(plain),
      ),
      atLeast: 10,
    },
    {
      measure: 'check, five million states, peak MB',
      ours: Math.max((await measure('deep')).peakMb, (await measure('wide')).peakMb),
      atMost: 2048,
    },
  ];
  for (const command of commands) rows.push(...(await wholeCommand(command, rounds, against)));
  return rows;
}

async function wholeCommand({ args, speedUp, bytesPerState }, rounds, against) {
  const check = (bin) => async () => {
    const { seconds, mb, stdout } = await cost(['check', ...args.split(' '), '--json'], bin);
    const { states } = JSON.parse(stdout);
    return { states, rate: states / seconds, bytes: (mb * 2 ** 20) / states };
  };
  const runs = await alternate(rounds, {
    ours: check(),
    ...(against && { theirs: check(resolve(against, 'dist/coordinator/cli/main.cjs')) }),
  });
  if (against) sameStates(runs[0].ours, runs[0].theirs);
  const ours = (key) => median(runs.map((run) => run.ours[key]));
  const rates =
    against &&
    compared(
      runs,
      ({ ours }) => ours.rate,
      ({ theirs }) => theirs.rate,
    );
  return [
    rates
      ? { measure: `check ${args}, states/s, against the other checkout`, ...rates, atLeast: speedUp }
      : { measure: `check ${args}, states/s`, ours: ours('rate') },
    { measure: `check ${args}, peak bytes per state`, ours: ours('bytes'), atMost: bytesPerState },
  ];
}

function sameStates(a, b) {
  if (a.states !== b.states) throw new Error(`${a.states} states against ${b.states}`);
}

if (process.argv[1] === self) console.log(JSON.stringify(await measureHere(process.argv[2])));
