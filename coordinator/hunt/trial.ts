import { parseFault } from '../../shared/faults/grammar.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { durationParamsMs } from '../../shared/scenario/params.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { recoveryTimerPrefix } from '../../shared/stack/layer.ts';
import { nextTurn } from '../../shared/time/next-turn.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import type { RunResult } from '../judge/result.ts';
import { simulate, startSimulation } from '../run/simulate.ts';
import { type HuntKind, huntKindOf } from './scenario-generator.ts';

/** One simulated run of a hunt. */
export interface Trial {
  result: RunResult;
  /** False if exclusion broke with no overlap, after a time-out. Keeping sections apart may be that time-out's job. */
  isConvincing: boolean;
}

const gravestFirst = ['exclusion', 'integrity', 'tokenOrder', 'progress'] as const;

export function brokenBy({ properties }: RunResult): (typeof gravestFirst)[number] | undefined {
  return gravestFirst.find((property) => properties[property] === 'violated');
}

/** The kinds of fault in a scenario. Delays are left out, since they only choose the schedule. */
export function kindsIn({ faults }: Scenario): HuntKind[] {
  const kinds = new Set(faults.map((line) => huntKindOf(parseFault(line))));
  return [...kinds].filter((kind) => kind !== 'delay').sort();
}

/** Makes the runs of a hunt, and learns from them how long the protocol's time-outs are. */
export class TrialRunner {
  /** The longest time-out seen of each order of magnitude. */
  private readonly timeouts = new Map<number, number>();

  constructor(
    private readonly experiment: Experiment,
    private readonly signal: AbortSignal | undefined,
  ) {
    for (const ms of durationParamsMs(experiment.protocol, experiment.scenario.params)) this.noteTimeout(ms);
  }

  get timeoutsMs(): number[] {
    return [...this.timeouts.values()];
  }

  async run(scenario: Scenario): Promise<Trial> {
    // A short run never yields by itself, and Ctrl-C must be heard.
    await nextTurn();
    let firstTimeoutUs = Number.POSITIVE_INFINITY;
    const watch = (event: TraceEvent): void => {
      if (event.kind !== 'timer' || event.name.startsWith(recoveryTimerPrefix)) return;
      this.noteTimeout(event.ms);
      if (event.action === 'fire') firstTimeoutUs = Math.min(firstTimeoutUs, event.atUs);
    };
    const options = { signal: this.signal, blame: false, traceTimers: true, watch };
    const run = await startSimulation({ ...this.experiment, scenario }, options);
    const result = await run.result;
    const { hasOverlap, firstViolationUs } = run.judge.exclusion;
    return { result, isConvincing: hasOverlap || firstViolationUs === null || firstTimeoutUs > firstViolationUs };
  }

  /** The same run, with an explanation that blames only the faults that it needs. */
  async explain(result: RunResult): Promise<RunResult> {
    if (result.faults.length === 0 || this.signal?.aborted) return result;
    const again = await simulate({ ...this.experiment, scenario: result.scenario }, { signal: this.signal });
    return brokenBy(again) === brokenBy(result) && again.ending === result.ending ? again : result;
  }

  private noteTimeout(ms: number): void {
    if (ms < 1) return;
    const magnitude = Math.round(Math.log(ms) / Math.log(3));
    this.timeouts.set(magnitude, Math.max(ms, this.timeouts.get(magnitude) ?? 0));
  }
}
