// A running cluster as `status` prints it.
import { counted, formatCount, formatMs, nodeName, printable } from '../../shared/util/format.ts';
import type { LiveState } from '../live/live-state.ts';
import type { RunInfo } from '../run/run-info.ts';
import { countsByType, formatRows, type LabelledRow } from './run-summary.ts';
import { formatTable } from './table.ts';
import { formatProperties, paint, printableLines } from './text.ts';

export function statusDocument({ result, nodes, faults, ...state }: LiveState, dashboard: string): object {
  const { ending: _ending, ...soFar } = result;
  return {
    ...soFar,
    nodes: nodes.map(({ state, tokens, threads, variables }, id) => ({
      ...result.nodes[id],
      state,
      tokens,
      threads,
      variables,
    })),
    faults: result.faults.map((fault, index) => ({
      ...fault,
      active: faults.some((open) => open.index === index && open.active),
    })),
    warnings: [...result.warnings, ...state.notices],
    automatic: state.automatic,
    slowMs: state.slowMs,
    held: state.held?.length ?? null,
    dashboard,
  };
}

export function formatStatus(subject: RunInfo, state: LiveState, dashboard: string): string {
  const { result, held, slowMs } = state;
  const { progress, ...safety } = result.properties;
  const totals = [counted(result.entries, 'entry', 'entries'), counted(result.messages.total, 'message')];
  const controls = [
    `automatic load ${state.automatic ? 'on' : 'off'}`,
    ...(slowMs > 0 ? [`messages slowed by ${formatMs(slowMs)}`] : []),
    ...(held ? [`deliveries held (${held.length} waiting)`] : []),
  ];
  const rows: LabelledRow[] = [
    [
      'so far',
      [progress === 'unknown' ? `${formatProperties(safety)} · no stall` : formatProperties(result.properties)],
    ],
    ['why', printableLines(result.explanation)],
    ['warning', printableLines([...result.warnings, ...state.notices])],
    ['traffic', [printable([...totals, ...countsByType(result.messages)].join(', '))]],
    ['recovery', result.regenerations > 0 ? [`${counted(result.regenerations, 'token')} regenerated`] : []],
    [
      'faults',
      state.faults.map(
        ({ index, text, active }) => `${index + 1}. ${printable(text)}${active ? '' : ' (not started)'}`,
      ),
    ],
    ['controls', [controls.join(', ')]],
    ['dashboard', [dashboard]],
  ];
  const table = formatTable(
    [
      { title: 'node' },
      { title: 'state' },
      { title: 'pid', align: 'right' },
      { title: 'entries', align: 'right' },
      { title: 'holds' },
    ],
    state.nodes.map((node, id) => [
      nodeName(id),
      node.state,
      String(node.pid ?? ''),
      formatCount(result.nodes[id].entries),
      printable(node.tokens.join(', ')),
    ]),
  );
  const heading = `${paint.bold(printable(subject.name))} ${subject.setting}, up for ${formatMs(state.nowUs / 1000)}`;
  return [heading, '', ...formatRows(rows), '', table.replace(/^/gm, '  ')].join('\n');
}

export function formatClusterUp({ name, setting }: RunInfo, address: string, out: string): string {
  return [
    `${paint.bold(printable(name))} is up ${setting}`,
    '',
    `  ${paint.dim('dashboard')}  ${address}`,
    `  ${paint.dim('results')}    ${printable(out)}`,
    '',
    'From another terminal: mutexlab status, mutexlab fault SPEC, mutexlab heal. Ctrl-C stops it.',
  ].join('\n');
}
