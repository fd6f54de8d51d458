import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { readBudgets } from '../../../shared/faults/budgets.ts';
import type { Recovery } from '../../../shared/stack/protocol-stack.ts';
import { counted, listed } from '../../../shared/util/format.ts';
import { describeFairness } from '../check-result.ts';

export const linkKinds = ['fifo', 'unordered'] as const;
const budgetKinds = ['drop', 'duplicate', 'crash', 'restart'] as const;

/** The most faults of each kind in one run. */
export type Budgets = Record<(typeof budgetKinds)[number], number>;

/** What a verdict on a protocol covers. */
export interface ProtocolBounds {
  nodes: number;
  entries: number | 'forever';
  links: (typeof linkKinds)[number];
  faults: Budgets;
  recovery: Recovery;
  fairness: Fairness;
}

export const noFaults: Readonly<Budgets> = { drop: 0, duplicate: 0, crash: 0, restart: 0 };

export function parseBudgets(text: string): Budgets {
  return { ...noFaults, ...readBudgets(text, budgetKinds, 1) };
}

/** A restart needs a crash before it, so its budget buys that crash too. */
export function crashBudget({ crash, restart }: Budgets): number {
  return Math.max(crash, restart);
}

export function describeBounds({ nodes, entries, links, faults, recovery, fairness }: ProtocolBounds): string[] {
  const budgets = [
    faults.drop > 0 && counted(faults.drop, 'drop'),
    faults.duplicate > 0 && counted(faults.duplicate, 'duplicate'),
    faults.crash > 0 && counted(crashBudget(faults), 'crash', 'crashes'),
    faults.restart > 0 && counted(faults.restart, 'restart'),
  ].filter((budget) => budget !== false);
  return [
    counted(nodes, 'node'),
    entries === 'forever' ? 'any number of entries' : `up to ${counted(entries, 'entry', 'entries')} each`,
    links === 'fifo' ? 'FIFO links' : 'unordered links',
    budgets.length === 0 ? 'no faults' : `up to ${listed(budgets)}`,
    ...(recovery === 'none' ? [] : [`recovery by ${recovery}`]),
    describeFairness(fairness),
  ];
}
