import type { Program, Settings } from '../../../node/memory/program.ts';
import { messageOf, NoVerdictError } from '../../../shared/errors.ts';
import { roundsOf } from '../../threads/settings.ts';
import { Interner } from '../interner.ts';
import { type Instruction, Op } from './instruction.ts';
import type { Outcome, ReplayLab } from './replay-lab.ts';

/** The round in which the main thread clears up after a terminated one. */
export const recovery = -1;

/** A point in a thread's code, with all that the thread remembers there. */
export interface Point extends Instruction {
  id: number;
  thread: number;
  round: number;
  history: readonly Outcome[];
  note: string;
  /** By the instruction's outcome. */
  successors: Map<number, Point>;
}

/** Each thread as a finite automaton, learnt from its code as the search needs it. */
export class Automata {
  private readonly points = new Interner<Point>();

  constructor(
    private readonly lab: ReplayLab,
    private readonly program: Program,
    private readonly settings: Settings,
    private readonly contest: boolean,
  ) {}

  point(id: number): Point {
    return this.points.values[id];
  }

  startOf(thread: number, round: number): Point {
    if (round === recovery) return this.learn(thread, round, []);
    if (round >= roundsOf(this.program, this.settings, thread)) return this.marker(thread, 0, Op.done);
    return this.contest ? this.marker(thread, round, Op.ask) : this.learn(thread, round, []);
  }

  after(point: Point, outcome: number): Point {
    let next = point.successors.get(outcome);
    if (next === undefined) {
      next = this.follow(point, outcome);
      point.successors.set(outcome, next);
    }
    return next;
  }

  private follow({ op, thread, round, history }: Point, outcome: number): Point {
    if (op === Op.ask) return this.learn(thread, round, []);
    if (op !== Op.endRound) return this.learn(thread, round, [...history, outcome]);
    if (round === recovery) return this.marker(thread, 0, Op.done);
    return this.startOf(thread, this.settings.entries === Infinity ? 0 : round + 1);
  }

  private learn(thread: number, round: number, outcomes: Outcome[]): Point {
    const { program } = this;
    const code = (): void => (round === recovery ? program.ownerDied?.(thread) : program.round(thread, round));
    try {
      const { history, next, note } = this.lab.replay(code, outcomes);
      // The instruction is in the key because the end of a round has an empty history too.
      const key = `${thread} ${round} ${next.op} ${history.map((outcome) => String(outcome)).join(' ')}`;
      return this.intern(key, next, thread, round, history, note);
    } catch (error) {
      throw new NoVerdictError(`t${thread} threw: ${messageOf(error)}`);
    }
  }

  private marker(thread: number, round: number, op: Op): Point {
    return this.intern(
      `${thread} ${round} ${op}`,
      { op, quiet: false, cell: 0, a: 0, b: 0, text: '' },
      thread,
      round,
      [],
      '',
    );
  }

  private intern(
    key: string,
    next: Instruction,
    thread: number,
    round: number,
    history: Outcome[],
    note: string,
  ): Point {
    const { op, quiet, cell, a, b, text } = next;
    const id = this.points.values.length;
    const create = (): Point => ({
      op,
      quiet,
      cell,
      a,
      b,
      text,
      id,
      thread,
      round,
      history,
      note,
      successors: new Map(),
    });
    return this.point(this.points.intern(key, create));
  }
}
