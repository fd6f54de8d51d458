import type { Plain } from '../../../node/memory/core/memory.ts';
import type { Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { formatPlace } from '../../../node/memory/core/source.ts';
import { Continuation, type ContinuationOptions } from '../../../node/user-code/threads/continuation.ts';
import type { SiteVariable } from '../../../node/user-code/threads/sites.ts';
import type { UserAlgorithm } from '../../../node/user-code/threads/user-algorithm.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type Instruction, type MemoryCell, Op } from './instruction.ts';
import { type Inspection, InstructionMachine, type Suspension, suspended } from './instruction-machine.ts';

/** One way to reach a point: the outcomes of all instructions since the thread began, the last first. */
interface Outcomes {
  last: number;
  earlier: Outcomes | undefined;
  length: number;
}

interface UserSuspension extends Suspension {
  outcomes: Outcomes | undefined;
}

export interface UserCodeOptions {
  /** Never takes two histories for the same, so that a run on it owes nothing to snapshots. */
  exact?: boolean;
  /** How much work may go into learning the threads, in the units of `Continuation.work`. */
  maxWork?: number;
}

/** The code has too many different points. */
export class GrowthError extends NoVerdictError {}

/** Making an instance takes about as long as this many statements. */
const workPerInstance = 1000;

/**
 * Runs a user's algorithm. A thread may keep any variable for as long as it likes, so each run starts from a fresh
 * instance of the code and from the thread's first round. Histories that end with the same snapshots are one point.
 */
export class UserCodeMachine extends InstructionMachine<UserSuspension> {
  readonly program: Program;
  private continuation: Continuation;
  private outcomes: number[] = [];
  private next: Instruction | undefined;
  private round = 0;
  private allocated = 0;
  private work = 0;
  private longest: { thread: number; outcomes: Outcomes } | undefined;

  constructor(
    private readonly algorithm: UserAlgorithm,
    settings: ThreadSettings,
    private readonly options: UserCodeOptions = {},
  ) {
    super(settings);
    this.continuation = new Continuation(algorithm.sites);
    this.program = algorithm.follow(this, settings, this.continuation);
  }

  start(thread: number, recovers: boolean): UserSuspension {
    return this.learn(thread, recovers, undefined);
  }

  resume(thread: number, from: UserSuspension, outcome: number): UserSuspension {
    const outcomes = { last: outcome, earlier: from.outcomes, length: (from.outcomes?.length ?? 0) + 1 };
    if (!from.recovers && outcomes.length > (this.longest?.outcomes.length ?? 0)) this.longest = { thread, outcomes };
    if (this.work > (this.options.maxWork ?? Infinity)) {
      throw new GrowthError('The search stopped, because the threads keep reaching new states of their own.');
    }
    const reached = this.learn(thread, from.recovers, outcomes);
    // A loop that counts its tries is waiting too, if it reads the same word at the same place again.
    const [before, after] = [from.next, reached.next];
    const rereads = before.op === Op.load && after.op === Op.load && before.cell === after.cell;
    return { ...reached, repeated: reached.repeated || (rereads && before.place === after.place) };
  }

  /** Each inspection gets a fresh instance, so that one cannot leave anything behind for the next. */
  override inspect<Result>(memory: Int32Array, code: (program: Program) => Result): Inspection<Result> {
    return super.inspect(memory, () => code(this.instantiate({})));
  }

  /** The variable that takes the most values along the longest history so far, and the line at which that ends. */
  fastestGrowing(): { variable?: SiteVariable; values: number; next?: Instruction } {
    if (this.longest === undefined) return { values: 0 };
    const seen = new Map<string, { variable: SiteVariable; values: Set<string> }>();
    const onVariable = (variable: SiteVariable, value: string): void => {
      const key = `${variable.name} ${formatPlace(variable.declaredAt)}`;
      const entry = seen.get(key) ?? { variable, values: new Set() };
      seen.set(key, entry);
      entry.values.add(value);
    };
    const next = this.run(this.longest.thread, false, listOf(this.longest.outcomes), { onVariable });
    const [most] = [...seen.values()].sort((a, b) => b.values.size - a.values.size);
    return { variable: most?.variable, values: most?.values.size ?? 0, next };
  }

  protected override allocate(cell: MemoryCell): number {
    const index = this.allocated++;
    // The first instance declares the words, and every later one must declare the same.
    if (this.program === undefined) return super.allocate(cell);
    if (this.cells[index]?.name === cell.name && this.cells[index].initial === cell.initial) return index;
    throw hiddenState(this.algorithm.name, `create has declared other words than before`);
  }

  protected emit(op: Op, quiet: boolean, cell = 0, a = 0, b = 0, text = ''): number {
    const { continuation, outcomes } = this;
    if (continuation.stopped !== undefined) throw continuation.stopped;
    if (continuation.accesses < outcomes.length) {
      const outcome = outcomes[continuation.accesses];
      continuation.recordOutcome(outcome);
      return outcome;
    }
    this.next = {
      op,
      quiet,
      cell,
      a,
      b,
      text,
      note: this.lastNote,
      place: op === Op.done ? undefined : continuation.place,
    };
    continuation.stopped = suspended;
    throw suspended;
  }

  protected subroutine(body: () => Plain, repeats: boolean): Plain {
    const { continuation, lastNote } = this;
    if (continuation.stopped !== undefined) throw continuation.stopped;
    return continuation.subroutine(body, (result) => {
      if (continuation.stopped !== undefined) throw continuation.stopped;
      const fails = repeats && result === undefined;
      if (fails) this.emit(Op.again, true);
      this.lastNote = lastNote;
      return !fails;
    });
  }

  private learn(thread: number, recovers: boolean, outcomes: Outcomes | undefined): UserSuspension {
    const list = listOf(outcomes);
    const next = this.run(thread, recovers, list, {});
    const { repeated, marks } = this.continuation;
    const reached = { next, recovers, outcomes, repeated };
    if (next.op === Op.done) return { ...reached, key: 'done', recovers: false };
    if (this.options.exact) return { ...reached, key: `${recovers} ${list.join()}` };
    const again = this.run(thread, recovers, list, { wanted: marks });
    if (JSON.stringify(again) !== JSON.stringify(next)) {
      throw hiddenState(
        next.place ? formatPlace(next.place) : this.algorithm.name,
        'two runs that read the same values differ',
      );
    }
    return { ...reached, key: `${recovers} ${this.round} ${next.op} ${this.continuation.key}` };
  }

  private instantiate(options: ContinuationOptions): Program {
    [this.allocated, this.quiet, this.lastNote] = [0, false, ''];
    this.continuation = new Continuation(this.algorithm.sites, options);
    return this.algorithm.follow(this, this.settings, this.continuation);
  }

  /** Runs the thread through these outcomes, and gives the instruction that comes next. */
  private run(thread: number, recovers: boolean, outcomes: number[], options: ContinuationOptions): Instruction {
    const { entries } = this.settings;
    const program = this.instantiate(options);
    [this.outcomes, this.round] = [outcomes, 0];
    try {
      if (recovers) program.ownerDied?.(thread);
      for (; !recovers && this.round < entries; this.round += entries === Infinity ? 0 : 1) {
        this.continuation.startRound();
        if (this.algorithm.hasEntryProtocol) this.emit(Op.ask, false);
        program.round(thread, this.round);
        this.emit(Op.endRound, true);
      }
      if (recovers) this.emit(Op.endRound, true);
      this.emit(Op.done, false);
    } catch (error) {
      if (error !== suspended) throw error;
    }
    this.work += workPerInstance + this.continuation.work;
    return this.next as Instruction;
  }
}

function listOf(outcomes: Outcomes | undefined): number[] {
  const list: number[] = [];
  for (let rest = outcomes; rest !== undefined; rest = rest.earlier) list.push(rest.last);
  return list.reverse();
}

export function hiddenState(where: string, sign: string): NoVerdictError {
  return new NoVerdictError(`${where}: ${sign}, so the code keeps state where the checker cannot see it.`);
}
