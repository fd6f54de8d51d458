import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import type { Plain } from '../../../node/memory/core/memory.ts';
import type { Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { roundsOf } from '../../scenario/thread-settings.ts';
import { bareInstruction, type Instruction, Op } from './instruction.ts';
import { InstructionMachine, type Suspension, suspended } from './instruction-machine.ts';

/** The outcome of an instruction, or the number of a finished subroutine and what it returned. */
type HistoryItem = number | readonly [call: number, result: Plain];

interface RoundSuspension extends Suspension {
  round: number;
  history: readonly HistoryItem[];
}

/** The round in which the main thread cleans up after a terminated thread. */
const recovery = -1;

/**
 * Runs a built-in algorithm, which keeps no variables between rounds and marks its own loops and subroutines. A finished
 * subroutine shrinks to its result, and a failed round of a loop to nothing, so a thread has finitely many histories.
 */
export class ReexecutionMachine extends InstructionMachine<RoundSuspension> {
  readonly program: Program;
  private history: HistoryItem[] = [];
  private position = 0;
  private calls = 0;
  private next: Instruction | undefined;

  constructor(
    private readonly algorithm: Algorithm,
    settings: ThreadSettings,
  ) {
    super(settings);
    this.program = algorithm.create(this, settings);
  }

  start(thread: number, recovers: boolean): RoundSuspension {
    return recovers ? this.replay(thread, recovery, []) : this.startRound(thread, 0);
  }

  resume(thread: number, { next, round, history }: RoundSuspension, outcome: number): RoundSuspension {
    if (next.op === Op.ask) return this.replay(thread, round, []);
    if (next.op !== Op.endRound) return this.replay(thread, round, [...history, outcome]);
    if (round === recovery) return suspension(0, bareInstruction(Op.done), []);
    return this.startRound(thread, this.settings.entries === Infinity ? 0 : round + 1);
  }

  protected emit(op: Op, quiet: boolean, cell = 0, a = 0, b = 0, text = ''): number {
    // A `finally` block may come here while the stack unwinds.
    if (this.next === undefined && this.position < this.history.length) return this.history[this.position++] as number;
    this.next ??= { op, quiet, cell, a, b, text, note: this.lastNote, place: this.algorithm.source?.currentPlace?.() };
    throw suspended;
  }

  protected subroutine(body: () => Plain, repeats: boolean): Plain {
    if (this.next !== undefined) throw suspended;
    const [start, number, note] = [this.position, this.calls++, this.lastNote];
    const known = this.history[start];
    if (typeof known === 'object' && known[0] === number) {
      this.position++;
      return known[1];
    }
    for (;;) {
      const result = body();
      if (repeats && result === undefined) this.emit(Op.again, true);
      [this.history.length, this.position, this.calls, this.lastNote] = [start, start, number + 1, note];
      if (repeats && result === undefined) continue;
      this.position = this.history.push([number, result]);
      return result;
    }
  }

  private startRound(thread: number, round: number): RoundSuspension {
    if (round >= roundsOf(this.program, this.settings, thread)) return suspension(0, bareInstruction(Op.done), []);
    if (this.algorithm.hasEntryProtocol) return suspension(round, bareInstruction(Op.ask), []);
    return this.replay(thread, round, []);
  }

  /** Runs one round through `history` to its next instruction. */
  private replay(thread: number, round: number, history: HistoryItem[]): RoundSuspension {
    [this.history, this.position, this.calls, this.quiet, this.lastNote] = [history, 0, 0, false, ''];
    this.next = undefined;
    try {
      if (round === recovery) this.program.ownerDied?.(thread);
      else this.program.round(thread, round);
      this.history.length = 0;
      this.emit(Op.endRound, true);
    } catch (error) {
      if (error !== suspended) throw new NoVerdictError(`t${thread} threw: ${messageOf(error)}`);
    }
    return suspension(round, this.next as unknown as Instruction, this.history);
  }
}

function suspension(round: number, next: Instruction, history: HistoryItem[]): RoundSuspension {
  // The instruction is in the key because the start and the end of a round both have an empty history.
  const key = `${round} ${next.op} ${history.map(String).join(' ')}`;
  return { key, next, recovers: round === recovery, round, history };
}
