// What was done to a live cluster, as a scenario that `run` takes.
import { parseDocument, stringify } from 'yaml';
import type { Fault } from '../../shared/faults/fault.ts';
import { faultKeys, formatFault, parseFault } from '../../shared/faults/grammar.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { FaultEvent } from '../../shared/trace/events.ts';
import { counted, listed } from '../../shared/util/format.ts';
import { limits } from '../../shared/util/limits.ts';
import { formatDuration } from '../../shared/util/value-readers.ts';
import type { RunResult } from '../judge/result.ts';
import { withRelativePaths } from '../store/saved-paths.ts';

interface Period {
  fault: Fault;
  startMs: number;
  endMs: number | null;
}

/** Time for the last fault to have its effect. */
const aftermathMs = 2000;

export class ScenarioRecorder {
  private readonly periods = new Map<number, Period>();
  private readonly leftOut = new Set<string>();

  switched({ fault: index, text, active, atUs }: FaultEvent): void {
    const atMs = Math.round(atUs / 1000);
    const period = this.periods.get(index);
    // A fault that repeats is saved once, with the time of its first start.
    if (period === undefined) this.periods.set(index, { fault: parseFault(text), startMs: atMs, endMs: null });
    else period.endMs = active ? null : atMs;
  }

  /** Notes something that a scenario cannot express. */
  leaveOut(what: string): void {
    this.leftOut.add(what);
  }

  scenario({ scenario, faults: firings }: RunResult, nowMs: number): Scenario {
    const periods = [...this.periods].slice(0, limits.faults);
    const faults = periods.map(([index, { fault, startMs, endMs }]) => {
      const hasUsedUpItsCount = firings[index].fired >= (fault.count ?? Number.POSITIVE_INFINITY);
      const wasEnded =
        endMs !== null && !hasUsedUpItsCount && fault.every === undefined && faultKeys[fault.kind].includes('for');
      const lasts = wasEnded ? Math.max(1, endMs - startMs) : fault.for;
      return formatFault({ ...fault, after: undefined, at: startMs || undefined, for: lasts });
    });
    const lastMs = Math.max(0, ...periods.map(([, { startMs, endMs }]) => endMs ?? startMs));
    const seconds = Math.ceil(Math.min(Math.max(nowMs, lastMs + aftermathMs), limits.durationMs) / 1000);
    return { ...scenario, duration: formatDuration(seconds * 1000), faults, expect: {} };
  }

  textOf({ expect: _expect, ...scenario }: Scenario): string {
    const extra = this.periods.size - scenario.faults.length;
    const leftOut = [...this.leftOut, ...(extra > 0 ? [`the last ${counted(extra, 'fault')}`] : [])];
    return [
      '# Saved from a live cluster. Each fault starts when it did there, with the automatic load on throughout.',
      '# "mutexlab run FILE --engine sim" replays it without the wait.',
      ...(leftOut.length > 0 ? [`# Left out: ${listed(leftOut)}.`] : []),
      stringify(Object.fromEntries(Object.entries(scenario).filter(([, value]) => value !== null))),
    ].join('\n');
  }
}

/** The text of a recorded scenario, as it must be written to a file in that folder. */
export function scenarioTextIn(folder: string, text: string): string {
  const document = parseDocument(text);
  for (const [key, value] of Object.entries(withRelativePaths(document.toJS(), folder))) {
    if (typeof value === 'string') document.set(key, value);
  }
  return document.toString();
}
