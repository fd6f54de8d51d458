// The simulator can repeat a run exactly, so it can test whether a fault caused a violation: it leaves the fault out.
import type { Blame } from '../judge/causes.ts';
import type { Blames } from '../judge/judge.ts';
import type { RunResult } from '../judge/result.ts';

/** Runs the scenario again with these faults in place of its own, and stops it after that many events. */
export type Rerun = (faults: string[], maxEvents: number) => Promise<RunResult>;

/** All the repeats of one run together take a few seconds at most. */
const eventBudget = 4_000_000;
/** A repeat that is still clean this long after the point where the first run ended counts as clean. */
const eventLimit = (events: number): number => 4 * events + 100_000;

/** Stands in for a fault that is left out. The others keep their indexes, from which `node=random` draws its nodes. */
const noFault = 'drop count=0';

/** `events` is the length of the run's trace. */
export async function blameFaults(result: RunResult, events: number, rerun: Rerun): Promise<Blames> {
  const { scenario, properties, ending } = result;
  const fired = result.faults.flatMap(({ fired }, index) => (fired > 0 ? [index] : []));
  const broken = Object.entries(properties).flatMap(([name, verdict]) =>
    verdict === 'violated' ? [name as keyof Blames] : [],
  );
  // A repeat leaves out the user's work, since that has real effects. So it cannot show a failure of that work.
  if (ending === 'failed' && scenario.work === null) broken.push('failure');
  if (fired.length === 0 || ending === 'interrupted') return {};

  const repeats = new Map<string, Promise<RunResult>>();
  const repeatWith = async (kept: number[]): Promise<RunResult> => {
    const rerunWith = (stays: (index: number) => boolean): Promise<RunResult> =>
      rerun(
        scenario.faults.map((fault, index) => (stays(index) ? fault : noFault)),
        eventLimit(events),
      );
    const isKept = (index: number): boolean => kept.includes(index);
    if (kept.length === 0) return rerunWith(isKept);
    // A fault that never fired still draws random numbers, so it stays, unless it would fire in the repeat.
    const repeat = await rerunWith((index) => isKept(index) || !fired.includes(index));
    return repeat.faults.some((fault, index) => fault.fired > 0 && !isKept(index)) ? rerunWith(isKept) : repeat;
  };
  const breaksWith = async (kept: number[], name: keyof Blames): Promise<boolean> => {
    const repeat = repeats.get(kept.join()) ?? repeatWith(kept);
    repeats.set(kept.join(), repeat);
    return isBroken(await repeat, name);
  };
  const blame = async (name: keyof Blames): Promise<Blame> => {
    if (fired.length * events > eventBudget) return { kind: 'untested' };
    const without = (faults: number[], fault: number): number[] => faults.filter((other) => other !== fault);
    const needed: number[] = [];
    for (const fault of fired) if (!(await breaksWith(without(fired, fault), name))) needed.push(fault);
    if (needed.length > 0) return { kind: 'needed', faults: needed };
    if (await breaksWith([], name)) return { kind: 'enough', faults: [] };
    let enough = fired;
    for (const fault of fired.toReversed()) {
      if (await breaksWith(without(enough, fault), name)) enough = without(enough, fault);
    }
    return { kind: 'enough', faults: enough };
  };

  const blames: Blames = {};
  for (const name of broken) blames[name] = await blame(name);
  return blames;
}

/** A repeat that fails is not clean either. */
function isBroken({ properties, ending }: RunResult, name: keyof Blames): boolean {
  return ending === 'failed' || (name !== 'failure' && properties[name] === 'violated');
}
