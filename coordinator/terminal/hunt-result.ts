import type { Scenario } from '../../shared/scenario/scenario.ts';
import { counted, printable } from '../../shared/util/format.ts';
import type { HuntReport } from '../hunt/report.ts';
import { formatSteps, replayLine } from './check-result.ts';
import { formatParagraphs, formatProperties, paint, printableLines } from './text.ts';

export function formatHunt({ name, scenario, kinds, result, shrunk, counterexample }: HuntReport): string {
  const faults = kinds.length > 0 ? `faults: ${kinds.join(', ')}` : 'no random faults';
  const hasSteps = counterexample !== undefined && counterexample.stem.length > 0;
  return formatParagraphs([
    [
      `${paint.bold(printable(name))}: ${describeSize(scenario)}, ${faults}, seed ${scenario.seed}`,
      `${formatProperties(result.properties)} ${paint.dim(`(${counted(result.runs, 'run')})`)}`,
    ],
    [...(shrunk ? [`Shrunk to ${describeSize(shrunk)}.`] : []), ...printableLines(result.explanation)],
    hasSteps ? formatSteps(counterexample) : [],
    result.counterexample === null ? [] : [replayLine(result.counterexample)],
  ]);
}

function describeSize({ nodes, threads, entries, duration, recovery }: Scenario): string {
  return [
    counted(nodes, 'node') + (threads > 1 ? ` × ${threads} threads` : ''),
    entries === null ? `for ${duration}` : `${counted(entries, 'entry', 'entries')} each`,
    ...(recovery === 'none' ? [] : [`recovery by ${recovery}`]),
  ].join(', ');
}
