// A saved run as the page's data. The trace is streamed twice: to find what matters, and to cut it out.
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { Judge } from '../../judge/judge.ts';
import type { RunResult } from '../../judge/result.ts';
import { runInfoOf } from '../../run/run-info.ts';
import { SavedTrace } from '../../store/trace-file.ts';
import type { RunReport } from '../page-data.ts';
import { cutWindows } from './windows.ts';

const binsPerDecade = 8;
const maxFaultWindows = 4;

/** What one reading of a trace finds. */
class Survey {
  events = 0;
  hasEnded = false;
  violation: number | null = null;
  stall: number | null = null;
  lastMove: number | null = null;
  /** Where each thing first happened. */
  readonly firsts = new Map<string, number>();
  private readonly firedFaults = new Set<number>();
  private readonly waits: number[] = [];

  constructor(readonly judge: Judge) {}

  get histogram(): RunReport['waits'] {
    const edgeMs = (bin: number): number => 10 ** (bin / binsPerDecade) / 1000;
    return this.waits.flatMap((count, bin) => ({ fromMs: edgeMs(bin), toMs: edgeMs(bin + 1), count }));
  }

  observe(event: TraceEvent): void {
    const { judge } = this;
    const place = this.events++;
    if (event.kind === 'enter') {
      const waitUs = event.atUs - judge.cluster.nodes[event.node].threads[event.thread].sinceUs;
      const bin = Math.floor(Math.log10(Math.max(1, waitUs)) * binsPerDecade);
      this.waits[bin] = (this.waits[bin] ?? 0) + 1;
    }
    judge.observe(event);
    if (this.violation === null && judge.firstViolationUs !== null) this.violation = place;
    switch (event.kind) {
      case 'enter':
      case 'exit':
        this.lastMove = place;
        return;
      case 'mishap':
      case 'down':
      case 'pause':
      case 'thread-down':
        if (event.fault === null || this.firedFaults.size === maxFaultWindows) return;
        this.firedFaults.add(event.fault);
        return this.first(`fault ${event.fault + 1}`, place);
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

  private first(what: string, place: number): void {
    if (!this.firsts.has(what)) this.firsts.set(what, place);
  }
}

/** `saved` is the run's own result, which covers even what its trace lacks. */
export function runReport(folder: string, saved: RunResult | null): RunReport {
  const trace = new SavedTrace(folder);
  const { scenario, protocol } = trace.header;
  const survey = new Survey(new Judge(trace.header));
  for (const event of trace.events()) survey.observe(event);
  const warnings = trace.warning === null ? [] : [trace.warning];
  if (!survey.hasEnded) {
    const scope = saved ? 'The verdict is that of the whole run' : 'The verdict covers only what it holds';
    warnings.push(`The trace has no end: it was cut short, or its run still goes on. ${scope}.`);
  }
  const result = saved ?? resultSoFar(survey);
  const violation = violationOf(survey, result);
  const isStalled = violation !== null && result.properties.progress === 'violated';
  const byWeight: [string, number | null][] = [
    ['the end', survey.events - 1],
    ['the start', 0],
    ...survey.firsts,
    ['the last entry', isStalled ? survey.lastMove : null],
    ['the stall', isStalled ? survey.stall : null],
    ['the violation', survey.violation],
  ];
  const highlights = byWeight.flatMap(([reason, place], weight) => (place === null ? [] : { reason, place, weight }));
  return {
    kind: 'run',
    subject: runInfoOf(protocol.name, scenario),
    result,
    warnings,
    events: survey.events,
    windows: cutWindows(trace, survey.events, highlights),
    violation,
    waits: survey.histogram,
  };
}

/** A trace that breaks off cannot show that everyone would have finished. */
function resultSoFar({ judge, hasEnded }: Survey): RunResult {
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
  { violation, stall, hasEnded, events }: Survey,
  { properties }: RunResult,
): RunReport['violation'] {
  if (violation !== null) return { place: violation, label: 'violation' };
  if (properties.progress === 'violated' && stall !== null) return { place: stall, label: 'stall' };
  return hasEnded && Object.values(properties).includes('violated') ? { place: events - 1, label: 'violation' } : null;
}
