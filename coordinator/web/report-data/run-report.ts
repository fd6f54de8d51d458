// Turns a run into the page's data. The trace is read twice: once to find what matters, and once to cut it out.
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { Judge } from '../../judge/judge.ts';
import type { RunResult } from '../../judge/result.ts';
import { WaitClock } from '../../judge/timing.ts';
import { runInfoOf } from '../../run/run-info.ts';
import type { RunReport } from '../page-data.ts';
import { cutWindows, type TraceSource } from './windows.ts';

const binsPerDecade = 8;
const maxFaultWindows = 4;
const entriesKept = 4096;

/** What one reading of a trace finds. */
class TraceScan {
  events = 0;
  hasEnded = false;
  violation: number | null = null;
  stall: number | null = null;
  lastMove: number | null = null;
  /** Where each thing first happened. */
  readonly firsts = new Map<string, number>();
  private readonly firedFaults = new Set<number>();
  private readonly waits: number[] = [];
  private readonly recentEntries: { place: number; atUs: number }[] = [];
  private entries = 0;

  private readonly waitClock: WaitClock;

  constructor(readonly judge: Judge) {
    this.waitClock = new WaitClock(judge.header.scenario);
  }

  get histogram(): RunReport['waits'] {
    const edgeMs = (bin: number): number => 10 ** (bin / binsPerDecade) / 1000;
    return this.waits.flatMap((count, bin) => ({ fromMs: edgeMs(bin), toMs: edgeMs(bin + 1), count }));
  }

  observe(event: TraceEvent): void {
    const { judge } = this;
    const place = this.events++;
    if (event.kind === 'request') this.waitClock.request(event);
    const waitUs = event.kind === 'enter' ? this.waitClock.waitUs(event) : null;
    if (waitUs !== null) {
      const bin = Math.floor(Math.log10(Math.max(1, waitUs)) * binsPerDecade);
      this.waits[bin] = (this.waits[bin] ?? 0) + 1;
    }
    judge.observe(event);
    if (event.kind === 'enter') this.recentEntries[this.entries++ % entriesKept] = { place, atUs: event.atUs };
    if (this.violation === null && judge.firstViolationUs !== null) this.violation = this.culpritOf(event, place);
    switch (event.kind) {
      case 'enter':
      case 'exit':
        this.lastMove = place;
        return;
      case 'mishap':
      case 'down':
      case 'pause':
      case 'clock':
      case 'server':
      case 'thread-down':
        if (event.fault === null || this.firedFaults.size === maxFaultWindows) return;
        this.firedFaults.add(event.fault);
        return this.first(`fault ${event.fault + 1}`, place);
      case 'lost':
        return this.first('the first section that was given up', place);
      case 'regenerated':
        return this.first('the first regeneration', place);
      case 'epoch':
        return this.first('the first regrouping', place);
      case 'loop':
        if (event.starved.length > 0) this.violation ??= place;
        return;
      case 'stall':
        this.stall = place;
        return;
      case 'end':
        this.hasEnded = true;
    }
  }

  /** An overlap in time is found only when a section ends, but the picture should open at the entry that caused it. */
  private culpritOf({ atUs }: TraceEvent, place: number): number {
    const { firstViolationUs } = this.judge;
    if (atUs === firstViolationUs) return place;
    return this.recentEntries.findLast((entry) => entry.atUs === firstViolationUs)?.place ?? place;
  }

  private first(what: string, place: number): void {
    if (!this.firsts.has(what)) this.firsts.set(what, place);
  }
}

/** `saved` is the run's own result, which covers even what its trace lacks. */
export function runReport(trace: TraceSource, saved: RunResult | null): RunReport {
  const { scenario, protocol } = trace.header;
  const scan = new TraceScan(new Judge(trace.header));
  for (const event of trace.events()) scan.observe(event);
  const warnings = trace.warning ? [trace.warning] : [];
  if (!scan.hasEnded) {
    const scope = saved ? 'The verdict is that of the whole run' : 'The verdict covers only what it holds';
    warnings.push(`The trace has no end: it was cut short, or its run still goes on. ${scope}.`);
  }
  const result = saved ?? resultSoFar(scan);
  const violation = violationOf(scan, result);
  const isStalled = violation !== null && result.properties.progress === 'violated';
  const byWeight: [string, number | null][] = [
    ['the end', scan.events - 1],
    ['the start', 0],
    ...scan.firsts,
    ['the last entry', isStalled ? scan.lastMove : null],
    ['the stall', isStalled ? scan.stall : null],
    ['the violation', scan.violation],
  ];
  const highlights = byWeight.flatMap(([reason, place], weight) => (place === null ? [] : { reason, place, weight }));
  return {
    kind: 'run',
    subject: runInfoOf(protocol.name, scenario),
    result,
    warnings,
    events: scan.events,
    windows: cutWindows(trace, scan.events, highlights),
    violation,
    waits: scan.histogram,
  };
}

/** A trace that breaks off cannot show that everyone would have finished. */
function resultSoFar({ judge, hasEnded }: TraceScan): RunResult {
  const counter = judge.result(null).resource.value;
  if (!hasEnded) {
    judge.observe({
      kind: 'end',
      node: -1,
      atUs: 0,
      ending: 'interrupted',
      detail: '',
      counter,
      membershipMessages: 0,
    });
  }
  return judge.result(null);
}

function violationOf(
  { violation, stall, hasEnded, events }: TraceScan,
  { properties }: RunResult,
): RunReport['violation'] {
  if (violation !== null) return { place: violation, label: 'violation' };
  if (properties.progress === 'violated' && stall !== null) return { place: stall, label: 'stall' };
  return hasEnded && Object.values(properties).includes('violated') ? { place: events - 1, label: 'violation' } : null;
}
