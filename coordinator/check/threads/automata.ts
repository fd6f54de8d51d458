import type { Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { roundsOf } from '../../scenario/thread-settings.ts';
import { Interner } from '../search/interner.ts';
import { type Instruction, Op } from './instruction.ts';
import type { HistoryItem, ReexecutionMachine } from './reexecution-machine.ts';

/** The round in which the main thread clears up after a terminated one. */
export const recovery = -1;

/** A point in a thread's code, with all that the thread remembers there. */
export interface ProgramPoint extends Instruction {
  id: number;
  thread: number;
  round: number;
  history: readonly HistoryItem[];
  note: string;
  /** By the instruction's outcome. */
  successors: Map<number, ProgramPoint>;
}

/** Each thread as a finite automaton, learnt from its code as the search needs it. */
export class Automata {
  private readonly points = new Interner<ProgramPoint>();

  constructor(
    private readonly machine: ReexecutionMachine,
    private readonly program: Program,
    private readonly settings: ThreadSettings,
    private readonly hasEntryProtocol: boolean,
  ) {}

  point(id: number): ProgramPoint {
    return this.points.values[id];
  }

  startOf(thread: number, round: number): ProgramPoint {
    if (round === recovery) return this.learn(thread, round, []);
    if (round >= roundsOf(this.program, this.settings, thread)) return this.marker(thread, 0, Op.done);
    return this.hasEntryProtocol ? this.marker(thread, round, Op.ask) : this.learn(thread, round, []);
  }

  after(point: ProgramPoint, outcome: number): ProgramPoint {
    let next = point.successors.get(outcome);
    if (next === undefined) {
      next = this.follow(point, outcome);
      point.successors.set(outcome, next);
    }
    return next;
  }

  private follow({ op, thread, round, history }: ProgramPoint, outcome: number): ProgramPoint {
    if (op === Op.ask) return this.learn(thread, round, []);
    if (op !== Op.endRound) return this.learn(thread, round, [...history, outcome]);
    if (round === recovery) return this.marker(thread, 0, Op.done);
    return this.startOf(thread, this.settings.entries === Infinity ? 0 : round + 1);
  }

  private learn(thread: number, round: number, outcomes: HistoryItem[]): ProgramPoint {
    const { program } = this;
    const code = (): void => (round === recovery ? program.ownerDied?.(thread) : program.round(thread, round));
    try {
      const { history, next, note } = this.machine.replay(code, outcomes);
      // The instruction is in the key because the end of a round has an empty history too.
      const key = `${thread} ${round} ${next.op} ${history.map((outcome) => String(outcome)).join(' ')}`;
      return this.intern(key, next, thread, round, history, note);
    } catch (error) {
      throw new NoVerdictError(`t${thread} threw: ${messageOf(error)}`);
    }
  }

  private marker(thread: number, round: number, op: Op): ProgramPoint {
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
    history: HistoryItem[],
    note: string,
  ): ProgramPoint {
    const { op, quiet, cell, a, b, text } = next;
    const id = this.points.values.length;
    const create = (): ProgramPoint => ({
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
