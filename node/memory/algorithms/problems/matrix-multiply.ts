import { range } from '../../core/memory.ts';
import type { InstrumentedMachine, Program, ProgramDefinition } from '../../core/program.ts';

const MAX_ORDER = 500;

/** A way to divide the work. The function that it gives calls `compute` for each cell of thread `me`. */
type Division = (
  machine: InstrumentedMachine,
  order: number,
) => (me: number, compute: (row: number, column: number) => void) => void;

const byRows: Division = (machine, order) => (me, compute) => {
  for (let row = me; row < order; row += machine.threads)
    for (let column = 0; column < order; column++) compute(row, column);
};

const byColumns: Division = (machine, order) => (me, compute) =>
  byRows(machine, order)(me, (row, column) => compute(column, row));

const byStrips: Division = (machine, order) => (me, compute) => {
  const edge = (strip: number): number => Math.floor((strip * order) / machine.threads);
  for (let row = edge(me); row < edge(me + 1); row++)
    for (let column = 0; column < order; column++) compute(row, column);
};

const byCells: Division = (machine, order) => {
  const next = machine.word('next');
  return (_me, compute) =>
    machine.retry(() => {
      const cell = next.add(1);
      if (cell >= order * order) return true;
      compute(Math.floor(cell / order), cell % order);
      return undefined;
    });
};

function problem(name: string, summary: string, division: Division): ProgramDefinition {
  return {
    name,
    summary,
    finite: true,
    speedUp: true,
    run: { threads: 2, entries: 300 },
    check: { threads: 3, entries: 3 },
    refuses: ({ entries }) =>
      entries > MAX_ORDER ? `--entries is the matrices' order, at most ${MAX_ORDER}` : undefined,
    create(machine, { entries: order }): Program {
      // The factors never change, so each thread has its own copy.
      const a = Int32Array.from(range(order * order), (cell) => 1 + (cell % 7));
      const b = Int32Array.from(range(order * order), (cell) => 1 + (cell % 11));
      const c = machine.words('c', order * order, { packed: true });
      const share = division(machine, order);
      function product(row: number, column: number): number {
        let sum = 0;
        for (let k = 0; k < order; k++) sum += a[row * order + k] * b[k * order + column];
        return sum;
      }
      return {
        rounds: () => 1,
        // The result is added and not stored, so a cell that two threads have computed ends up wrong.
        round: (me) => share(me, (row, column) => void c[row * order + column].add(product(row, column))),
        finish(): string {
          const right = c.filter((word, cell) => word.load() === product(Math.floor(cell / order), cell % order));
          machine.assert(right.length === c.length, 'the product is that of a sequential loop');
          return `cells equal to the sequential product: ${right.length} of ${c.length}`;
        },
      };
    },
  };
}

export const matrixProducts: readonly ProgramDefinition[] = [
  {
    ...problem('matrix-multiply', 'the threads take rows in turn; --entries is the order', byRows),
    aliases: ['matrix-multiply-rows'],
  },
  problem('matrix-multiply-columns', 'the threads take columns in turn', byColumns),
  problem('matrix-multiply-cells', 'each thread takes the next cell from a shared counter', byCells),
  problem('matrix-multiply-strips', 'each thread takes one block of rows', byStrips),
];
