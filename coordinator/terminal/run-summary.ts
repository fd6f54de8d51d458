// A run's result as a person reads it: the verdict first, then why, then the figures.

import { counted, formatCount, formatMs, formatNumber, listed, printable } from '../../shared/util/format.ts';
import { exitStatus, exitStatusOf } from '../../shared/verdict.ts';
import type { ClientSummary } from '../judge/client-log.ts';
import { maxCutsListed } from '../judge/fault-log.ts';
import type { RunResult } from '../judge/result.ts';
import { coldStartNote } from '../judge/timing.ts';
import { describeFormula } from '../run/cost-formula.ts';
import { describeSetting } from '../run/run-info.ts';
import { replayCommand } from '../store/folder.ts';
import { formatProperties, paint, printableLines } from './text.ts';

export type LabelledRow = [label: string, lines: string[]];

const labelWidth = 10;
const maxNodesListed = 16;
const maxEpochsListed = 6;
const leastTimedEntries = 30;

export function formatRun(result: RunResult, protocolName: string): string {
  const status = exitStatusOf(result.properties, result.scenario.expect);
  const rows: LabelledRow[] = [
    ['verdict', [formatProperties(result.properties) + expectationNote(result, status)]],
    ['why', printableLines(result.explanation)],
    ['warning', printableLines(result.warnings).map(paint.yellow)],
    ['entries', describeEntries(result)],
    result.client ? ['client', describeClient(result.client)] : ['messages', printableLines(describeMessages(result))],
    [
      'faults',
      printableLines(
        result.faults.map(({ fault, fired }, index) => `${index + 1}. ${fault}: fired ${counted(fired, 'time')}`),
      ),
    ],
    ['cut', describeCuts(result)],
    ['recovery', describeRecovery(result)],
    ['resource', [describeResource(result)]],
    ['nodes', describeNodes(result)],
    ['results', result.out === null ? [] : printableLines([result.out])],
    ['replay', result.out === null || status === exitStatus.holds ? [] : printableLines([replayCommand(result.out)])],
  ];
  return [`${paint.bold(printable(protocolName))} ${describeSetting(result)}`, '', ...formatRows(rows)].join('\n');
}

export function formatRows(rows: LabelledRow[]): string[] {
  return rows.flatMap(([label, lines]) =>
    lines.map((line, index) => `  ${paint.dim((index === 0 ? label : '').padEnd(labelWidth))}${line}`),
  );
}

function expectationNote({ scenario }: RunResult, status: number): string {
  const expected = Object.entries(scenario.expect).map(([name, verdict]) => `${name} ${verdict}`);
  if (expected.length === 0) return '';
  return status === exitStatus.holds
    ? paint.green('  (as expected)')
    : paint.red(`  (expected: ${expected.join(', ')})`);
}

function describeEntries(result: RunResult): string[] {
  const { entries, lost, entriesPerSecond, waitMs, scenario } = result;
  const losses = lost === undefined ? [] : [`${counted(lost, 'more section')} ended early, because the lock was lost`];
  if (entries === 0) return ['0', ...losses];
  const second = scenario.engine === 'sim' ? 'simulated second' : 'second';
  const rate = `${formatNumber(Math.round(entriesPerSecond) || entriesPerSecond)} per ${second}`;
  const waits = (['p50', 'mean', 'p99', 'max'] as const).map((name) => `${name} ${formatMs(waitMs[name])}`);
  // Nobody measures speed with a handful of entries, under faults, or in a cluster that they stop by hand.
  const isTimed = entries >= leastTimedEntries && result.faults.length === 0 && result.ending === 'finished';
  const note = isTimed ? coldStartNote(result) : null;
  return [`${formatCount(entries)}, ${rate}; wait ${waits.join(', ')}`, ...losses, ...(note ? [paint.dim(note)] : [])];
}

function describeClient(client: ClientSummary): string[] {
  const { roundTripsPerEntry, bytesPerEntry, failedAcquires, failedReleases, patienceMs } = client;
  return [
    `${formatNumber(roundTripsPerEntry)} round trips and ${formatNumber(bytesPerEntry)} bytes per entry`,
    `${counted(failedAcquires, 'failed acquire')}, ${counted(failedReleases, 'failed release')}`,
    `patience ${formatMs(patienceMs)}: a longer time with no entry is a stall (--patience)`,
  ];
}

export function countsByType({ byType }: RunResult['messages']): string[] {
  return Object.entries(byType).map(([type, count]) => `${type} ${formatCount(count)}`);
}

function describeMessages({ messages, formula, entries }: RunResult): string[] {
  const byType = countsByType(messages);
  const textbook = formula === null ? '' : `; formula ${describeFormula(formula)}`;
  const overhead = messages.overhead > 0 ? `; overhead ${formatCount(messages.overhead)}` : '';
  return [
    ...(entries > 0 ? [`${formatNumber(messages.perEntry)} per entry${textbook}`] : []),
    `${formatCount(messages.total)} in all${byType.length > 0 ? `: ${byType.join(', ')}` : ''}${overhead}`,
  ];
}

function describeCuts({ cuts }: RunResult): string[] {
  const linksByPeriod = new Map<string, string[]>();
  for (const { from, to, atMs, untilMs } of cuts) {
    const period = `from ${formatMs(atMs)} to ${untilMs === null ? 'the end' : formatMs(untilMs)}`;
    linksByPeriod.set(period, [...(linksByPeriod.get(period) ?? []), `${from} → ${to}`]);
  }
  const lines = [...linksByPeriod].map(([period, links]) => `${listed(links)}, ${period}`);
  if (cuts.length === maxCutsListed) lines.push(`only the first ${formatCount(maxCutsListed)} cut links are counted`);
  return lines;
}

function describeRecovery({ regenerations, epochs, recoveryMs }: RunResult): string[] {
  const lines = epochs.slice(0, maxEpochsListed).map(({ epoch, atMs, members, evicted }) => {
    const eviction = evicted.length > 0 ? `, evicting ${listed(evicted)}` : '';
    return `epoch ${epoch} at ${formatMs(atMs)} with ${listed(members) || 'nobody'}${eviction}`;
  });
  if (epochs.length > lines.length) lines.push(`and ${counted(epochs.length - lines.length, 'more epoch')}`);
  if (regenerations > 0) lines.push(`${counted(regenerations, 'token')} regenerated`);
  if (recoveryMs !== null) lines.push(`after a fault, entries resumed within ${formatMs(recoveryMs)}`);
  return lines;
}

function describeResource({ resource }: RunResult): string {
  const refused = resource.refused > 0 ? `; ${counted(resource.refused, 'stale write')} refused` : '';
  return `the counter reads ${formatCount(resource.value)} after ${counted(resource.writes, 'write')}${refused}`;
}

function describeNodes({ nodes }: RunResult): string[] {
  const counts = nodes.map(({ entries }) => entries);
  if (nodes.length > maxNodesListed) return [`${Math.min(...counts)} to ${Math.max(...counts)} entries each`];
  if (nodes[0].pid === null) return [nodes.map(({ id, entries }) => `${id} ${formatCount(entries)}`).join(', ')];
  return nodes.map(({ id, pid, entries }) => `${id}  pid ${pid}  ${counted(entries, 'entry', 'entries')}`);
}
