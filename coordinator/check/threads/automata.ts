import { formatPlace } from '../../../node/memory/core/source.ts';
import { Interner } from '../search/interner.ts';
import { bareInstruction, type Instruction, Op } from './instruction.ts';
import type { InstructionMachine, Suspension } from './instruction-machine.ts';

/** A point in a thread's code, with all that the thread remembers there. */
export interface ProgramPoint extends Instruction {
  id: number;
  thread: number;
  suspension: Suspension;
  /** The next point for each outcome of the instruction. Most outcomes are small, so this is faster than a map. */
  successors: Record<number, ProgramPoint | undefined>;
  /** Set on an instruction that the checker has put into the code. It gives the point that follows. */
  following: (() => ProgramPoint) | undefined;
}

/** Each thread as a finite automaton, which is learnt from its code as the search needs it. */
export class Automata {
  private readonly points = new Interner<ProgramPoint>();
  private readonly starts = new Map<string, ProgramPoint>();

  /** A fence is put after every store whose place is in `fences`. */
  constructor(
    private readonly machine: InstructionMachine,
    private readonly fences: readonly string[],
  ) {}

  point(id: number): ProgramPoint {
    return this.points.values[id];
  }

  startOf(thread: number, recovers: boolean): ProgramPoint {
    const key = `${thread} ${recovers}`;
    const start = this.starts.get(key) ?? this.intern(thread, this.machine.start(thread, recovers));
    this.starts.set(key, start);
    return start;
  }

  after(point: ProgramPoint, outcome: number): ProgramPoint {
    let next = point.successors[outcome];
    if (next === undefined) {
      next = point.following?.() ?? this.followWithFence(point, outcome);
      point.successors[outcome] = next;
    }
    return next;
  }

  private followWithFence(point: ProgramPoint, outcome: number): ProgramPoint {
    const { op, quiet, place } = point;
    const follow = (): ProgramPoint => this.follow(point, outcome);
    const isFenced = op === Op.store && !quiet && place !== undefined && this.fences.includes(formatPlace(place));
    return isFenced ? this.insert(point, bareInstruction(Op.fence, place), follow) : follow();
  }

  private follow({ thread, suspension }: ProgramPoint, outcome: number): ProgramPoint {
    const reached = this.machine.resume(thread, suspension, outcome);
    const next = this.intern(thread, reached);
    return reached.repeated ? this.insert(next, { ...bareInstruction(Op.again), quiet: true }, () => next) : next;
  }

  private insert(near: ProgramPoint, next: Instruction, following: () => ProgramPoint): ProgramPoint {
    const { recovers } = near.suspension;
    return this.intern(near.thread, { key: `inserted ${next.op} ${near.id}`, next, recovers }, following);
  }

  private intern(thread: number, suspension: Suspension, following?: () => ProgramPoint): ProgramPoint {
    const { op, quiet, cell, a, b, text, note, place } = suspension.next;
    const id = this.points.values.length;
    // Every point has the same fields in the same order, which keeps the search's inner loop fast.
    const create = (): ProgramPoint => ({
      op,
      quiet,
      cell,
      a,
      b,
      text,
      note,
      place,
      id,
      thread,
      suspension,
      successors: {},
      following,
    });
    return this.point(this.points.intern(`${thread} ${suspension.key}`, create));
  }
}
