// The checker against a plain breadth-first search keyed on JSON text, and its memory at five million states.
// Each measurement is a fresh process, so that neither side inherits compiled code or garbage.
import { fileURLToPath } from 'node:url';
import { checkProtocol } from '../../dist/coordinator/check/messages/check.js';
import protocol from '../../dist/shared/protocols/ricart-agrawala.js';
import { plainSearch } from '../support/plain-search.mjs';
import { median, nodeJson } from './measure.mjs';

const self = fileURLToPath(import.meta.url);

const cases = {
  plain: () => plainSearch(protocol, { nodes: 3, entries: 3 }),
  checker: () => checkProtocol(protocol, { nodes: 3, entries: 3 }),
  // Unbounded request numbers make the most node states, and five nodes make wide global ones.
  deep: () => checkProtocol(protocol, { nodes: 3, entries: 'forever', maxStates: 5e6 }),
  wide: () => checkProtocol(protocol, { nodes: 5, entries: 1, maxStates: 5e6 }),
};

async function measureHere(name) {
  const start = performance.now();
  const { states } = await cases[name]();
  return { states, ms: performance.now() - start, peakMb: process.resourceUsage().maxRSS / 1024 };
}

const measure = (name) => nodeJson([self, name]);

/** The plain search judges exclusion alone; the checker's time includes the three liveness properties. */
export async function benchmarkChecker(rounds) {
  const runs = [];
  for (let round = 0; round < rounds; round++) runs.push([await measure('plain'), await measure('checker')]);
  const [plain, checker] = runs[0];
  if (plain.states !== checker.states) throw new Error(`${plain.states} states against ${checker.states}`);
  return {
    states: checker.states,
    plainMs: median(runs.map(([plain]) => plain.ms)),
    checkerMs: median(runs.map(([, checker]) => checker.ms)),
    ratio: median(runs.map(([plain, checker]) => plain.ms / checker.ms)),
    fiveMillion: { deep: await measure('deep'), wide: await measure('wide') },
  };
}

if (process.argv[1] === self) console.log(JSON.stringify(await measureHere(process.argv[2])));
