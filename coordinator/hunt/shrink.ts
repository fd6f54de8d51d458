// Makes a failing run as small as it can, and keeps its cause: the same property must break, and the same kinds of
// fault must be needed for that.
import { formatFault, parseFault } from '../../shared/faults/grammar.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { validateFault } from '../../shared/scenario/validate-fault.ts';
import { InputError } from '../../shared/util/errors.ts';
import type { RunResult } from '../judge/result.ts';
import type { ScenarioGenerator } from './scenario-generator.ts';
import { brokenBy, kindsIn, type Trial, type TrialRunner } from './trial.ts';

interface ShrinkTools {
  runner: TrialRunner;
  generator: ScenarioGenerator;
  /** The faults that the user put into every run. */
  given: string[];
  signal: AbortSignal | undefined;
  onProgress: ((text: string) => void) | undefined;
}

/** How many new schedules a smaller size gets; more where the first failure took long to find. */
const triesPerSize = { least: 150, most: 1500, perRunNeeded: 5 };
const seedsPerFault = 20;

export async function shrink(first: Trial, runsNeeded: number, tools: ShrinkTools): Promise<RunResult> {
  const { runner, generator, given, signal, onProgress } = tools;
  const { least, most, perRunNeeded } = triesPerSize;
  const tries = Math.min(most, Math.max(least, perRunNeeded * runsNeeded));
  const breaks = ({ result }: Trial): boolean => brokenBy(result) === brokenBy(first.result);

  /** Leaves out faults, on the same seed, until each one that remains is needed. */
  const withNeededFaults = async (trial: Trial): Promise<Trial> => {
    const { scenario } = trial.result;
    for (let index = scenario.faults.length - 1; index >= 0 && !signal?.aborted; index--) {
      const without = await runner.run({ ...scenario, faults: scenario.faults.toSpliced(index, 1) });
      if (breaks(without)) return withNeededFaults(without);
    }
    return trial;
  };

  let best = await withNeededFaults(first);
  const cause = kindsIn(best.result.scenario).join();
  const current = (): Scenario => best.result.scenario;
  /** The first attempt changes as little as it can; the later ones draw again. */
  const improves = async (
    attempts: number,
    near: Scenario,
    draw: () => Scenario,
    mustConvince = best.isConvincing,
  ): Promise<boolean> => {
    onProgress?.(`shrinking: ${current().nodes} nodes, ${current().faults.length} faults`);
    for (let attempt = 0; attempt < attempts && !signal?.aborted; attempt++) {
      const trial = await runner.run(attempt === 0 ? near : draw());
      if (!breaks(trial) || (mustConvince && !trial.isConvincing)) continue;
      const reduced = await withNeededFaults(trial);
      if (kindsIn(reduced.result.scenario).join() !== cause || (mustConvince && !reduced.isConvincing)) continue;
      best = reduced;
      return true;
    }
    return false;
  };

  // Two sections that a time-out kept apart are a weak example, so a better one is worth some more draws.
  const redraw = (): Scenario => generator.scenario({ ...current(), faults: given });
  if (!best.isConvincing) await improves(tries, redraw(), redraw, true);
  const tried = new Set<string>();
  for (let sizes = smallerSizes(current()); sizes.length > 0; ) {
    const size = sizes.shift();
    const base = fitted({ ...current(), ...size, faults: given });
    const key = [base.nodes, base.threads, base.entries, base.batch].join();
    if (tried.has(key)) continue;
    tried.add(key);
    if (await improves(tries, fitted({ ...current(), ...size }), () => generator.scenario(base))) {
      sizes = smallerSizes(current());
    }
  }
  for (let index = current().faults.length - 1; index >= 0; index--) {
    if (index >= current().faults.length) continue;
    const without = { ...current(), faults: current().faults.toSpliced(index, 1) };
    await improves(seedsPerFault, without, () => ({ ...without, seed: generator.seed() }));
  }
  const once = current().faults.map((line) => formatFault({ ...parseFault(line), every: undefined }));
  if (once.join() !== current().faults.join()) await improves(1, { ...current(), faults: once }, current);
  return best.result;
}

function smallerSizes({ nodes, threads, entries, batch }: Scenario): Partial<Scenario>[] {
  const below = (size: number): number[] =>
    [...new Set([1, 2, 3, Math.ceil(size / 2), size - 1])]
      .filter((less) => less >= 1 && less < size)
      .sort((a, b) => a - b);
  return [
    ...below(threads).map((less) => ({ threads: less })),
    ...(batch > 1 ? [{ batch: 1 }] : []),
    // Cutting a long run down first makes every later try cheap.
    ...(entries === null || entries > 8 ? [{ entries: 8, duration: null }] : []),
    ...below(nodes).map((less) => ({ nodes: less })),
    ...below(entries ?? 0).map((less) => ({ entries: less, duration: null })),
  ];
}

/** Leaves out the faults that name a node or a thread which is no longer there. */
function fitted(scenario: Scenario): Scenario {
  const fits = (line: string): boolean => {
    try {
      return Boolean(validateFault(parseFault(line), scenario, undefined));
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  };
  return { ...scenario, faults: scenario.faults.filter(fits) };
}
