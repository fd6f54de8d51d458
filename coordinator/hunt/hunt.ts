import { isNameableType, parseFault } from '../../shared/faults/grammar.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { validateFault } from '../../shared/scenario/validate-fault.ts';
import { nextTurn } from '../../shared/time/next-turn.ts';
import { InputError } from '../../shared/util/errors.ts';
import { seededRandom } from '../../shared/util/random.ts';
import type { RunResult } from '../judge/result.ts';
import { simulate } from '../run/simulate.ts';
import { huntKindOf, huntKinds, ScenarioGenerator, type SearchSpace } from './scenario-generator.ts';

export interface HuntOptions extends Omit<SearchSpace, 'messageTypes'> {
  runs: number;
  signal?: AbortSignal;
  onProgress?(text: string): void;
}

export interface HuntResult {
  /** The runs made, up to and including the first bad one. */
  runs: number;
  /** The first run that broke a property, or in which the user's code failed. */
  first?: RunResult;
  /** The smallest run found that breaks the same property. */
  shrunk?: RunResult;
  /** Of a clean hunt: the given faults, and the allowed kinds, that fired in no run. */
  unfired?: string[];
}

/** The gravest comes first. */
export function brokenBy({ properties }: RunResult): 'exclusion' | 'integrity' | 'progress' | undefined {
  return (['exclusion', 'integrity', 'progress'] as const).find((property) => properties[property] === 'violated');
}

/** How many new schedules a smaller size gets; more where the first failure took long to find. */
const triesPerSize = { least: 150, most: 1500, perRunNeeded: 5 };
const seedsPerFault = 20;

/** One seed gives one hunt. */
export async function hunt(experiment: Experiment, options: HuntOptions): Promise<HuntResult> {
  return new Hunter(experiment, options).hunt();
}

class Hunter {
  private readonly generator: ScenarioGenerator;
  private readonly space: SearchSpace;

  constructor(
    private readonly experiment: Experiment,
    private readonly options: HuntOptions,
  ) {
    this.generator = new ScenarioGenerator(seededRandom(experiment.scenario.seed));
    const messageTypes = (experiment.protocol.messageTypes ?? []).filter(isNameableType);
    this.space = { ...options, messageTypes };
  }

  async hunt(): Promise<HuntResult> {
    const { runs, budgets, signal, onProgress } = this.options;
    const given = this.experiment.scenario.faults;
    const unfired = new Set([...given, ...huntKinds.filter((kind) => budgets[kind])]);
    for (let done = 0; done < runs; done++) {
      onProgress?.(`run ${done + 1} of ${runs}`);
      const first = await this.run(this.generator.scenario(this.experiment.scenario, this.space));
      if (brokenBy(first)) return { runs: done + 1, first, shrunk: await this.shrink(first, done + 1) };
      if (signal?.aborted) return { runs: done };
      if (first.ending === 'failed') return { runs: done + 1, first, shrunk: first };
      if (unfired.size === 0) continue;
      for (const [index, { fault, fired }] of first.faults.entries()) {
        if (fired > 0) unfired.delete(index < given.length ? fault : huntKindOf(parseFault(fault)));
      }
    }
    return { runs, unfired: [...unfired] };
  }

  private async run(scenario: Scenario): Promise<RunResult> {
    // A short run never yields by itself, and Ctrl-C must be heard.
    await nextTurn();
    return simulate({ ...this.experiment, scenario }, { signal: this.options.signal });
  }

  private async shrink(first: RunResult, runsNeeded: number): Promise<RunResult> {
    const { least, most, perRunNeeded } = triesPerSize;
    const tries = Math.min(most, Math.max(least, perRunNeeded * runsNeeded));
    let best = first;
    /** The first attempt changes as little as it can; the later ones draw again. */
    const improves = async (attempts: number, near: Scenario, draw: () => Scenario): Promise<boolean> => {
      this.options.onProgress?.(`shrinking: ${best.scenario.nodes} nodes, ${best.scenario.faults.length} faults`);
      for (let attempt = 0; attempt < attempts && !this.options.signal?.aborted; attempt++) {
        const result = await this.run(attempt === 0 ? near : draw());
        if (brokenBy(result) !== brokenBy(first)) continue;
        best = result;
        return true;
      }
      return false;
    };

    const tried = new Set<string>();
    for (let sizes = smallerSizes(best.scenario); sizes.length > 0; ) {
      const size = sizes.shift();
      const base = fitted({ ...best.scenario, ...size, faults: this.experiment.scenario.faults });
      const key = [base.nodes, base.threads, base.entries, base.batch].join();
      if (tried.has(key)) continue;
      tried.add(key);
      const near = fitted({ ...best.scenario, ...size });
      if (await improves(tries, near, () => this.generator.scenario(base, this.space)))
        sizes = smallerSizes(best.scenario);
    }
    for (let index = best.scenario.faults.length - 1; index >= 0; index--) {
      const without = { ...best.scenario, faults: best.scenario.faults.toSpliced(index, 1) };
      await improves(seedsPerFault, without, () => ({ ...without, seed: this.generator.seed() }));
    }
    return best;
  }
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

/** Without the faults that name a node or a thread which is no longer there. */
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
