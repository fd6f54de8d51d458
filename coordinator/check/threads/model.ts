import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import type { Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { formatPlace } from '../../../node/memory/core/source.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { Interner } from '../search/interner.ts';
import { type Emit, type Model, optional } from '../search/model.ts';
import { StateSet } from '../search/state-set.ts';
import { Automata, type ProgramPoint } from './automata.ts';
import { mayWrite, Op } from './instruction.ts';
import type { InstructionMachine } from './instruction-machine.ts';
import { Interpreter } from './interpreter.ts';

/** A request is `waiting` from its first shared write, or from the first time that it has to wait. */
export const Phase = { idle: 0, asking: 1, waiting: 2, inside: 3, busy: 4, done: 5 } as const;
const PHASE_BITS = 3;

/**
 * A step's label is its thread, these flags, and above them one number. For a flush, that is the cell which is written.
 * For any other step, it stands for the rules that the step breaks.
 */
export const Label = { thread: 7, asks: 8, crashes: 16, enters: 32, endsRound: 64, flushes: 128, shift: 8 } as const;

/** A step with the states on either side. */
export interface Move {
  from: Int32Array;
  label: number;
  to: Int32Array;
}

/** It is told of each instruction of a step, with the memory before and after. */
export type InstructionObserver = (point: ProgramPoint, before: Int32Array, after: Int32Array) => void;

export interface ThreadModelOptions {
  /** How many threads may be terminated in one run. */
  crashes?: number;
  /** The places, as FILE:LINE, whose stores are followed by a fence that the code does not have. */
  fences?: readonly string[];
}

const maxInstructionsPerStep = 100_000;

export function flushLabel(thread: number, cell: number): number {
  return thread | Label.flushes | (cell << Label.shift);
}

/** A state is the number of a shared state, then each thread's point and phase. */
export class ThreadModel implements Model {
  readonly initial: Int32Array;
  readonly program: Program;
  readonly interpreter: Interpreter;
  readonly crashBudget: number;
  /** The shared states that have been seen. */
  readonly memories: StateSet;
  private readonly automata: Automata;
  private readonly ruleSets = new Interner<string[]>();
  private readonly current: Int32Array;
  private readonly memory: Int32Array;
  private readonly next: Int32Array;
  /** Whether `memory` may differ from `current`. Most steps only read, and then nothing is copied or compared. */
  private isWritten = true;

  constructor(
    readonly algorithm: Algorithm,
    readonly settings: ThreadSettings,
    readonly machine: InstructionMachine,
    readonly options: ThreadModelOptions = {},
  ) {
    const { threads } = settings;
    this.program = machine.program;
    this.crashBudget = options.crashes ?? 0;
    this.automata = new Automata(machine, options.fences ?? []);
    this.interpreter = new Interpreter(machine.cells, settings);
    this.memories = new StateSet(this.interpreter.initial.length);
    this.current = this.interpreter.initial.slice();
    this.memory = this.interpreter.initial.slice();
    this.next = new Int32Array(1 + threads);
    this.ruleSets.intern('[]', () => []);
    for (let thread = 0; thread < threads; thread++) this.run(this.automata.startOf(thread, false), Phase.busy, false);
    this.next[0] = this.memories.add(this.memory);
    this.initial = this.next.slice();
  }

  expand(state: Int32Array, emit: Emit): void {
    const { threads } = this.settings;
    this.load(state);
    for (let thread = 0; thread < threads; thread++) {
      const label = this.advance(state, thread);
      if (label !== undefined) emit(this.next, label);
    }
    for (let thread = 0; this.interpreter.buffers !== undefined && thread < threads; thread++) {
      for (const cell of this.interpreter.flushable(this.current, thread)) {
        emit(this.next, this.flush(state, thread, cell));
      }
    }
    for (let thread = 0; this.crashBudget > 0 && thread < threads; thread++) {
      const label = this.crash(state, thread);
      if (label !== undefined) emit(this.next, label);
    }
  }

  /** Each store buffer is an actor of its own, so that fairness makes every store reach memory in the end. */
  actorOf(label: number): number {
    if (label & Label.flushes) return this.settings.memory === 'pso' ? label : label & (Label.flushes | Label.thread);
    return label & (Label.asks | Label.crashes) ? optional : label & Label.thread;
  }

  /**
   * Takes the step of the given label, or gives undefined if the state does not allow it. A thread's number is enough
   * to name that thread's next step.
   */
  step(from: Int32Array, choice: number, observer?: InstructionObserver): Move | undefined {
    const [thread, cell] = [choice & Label.thread, choice >> Label.shift];
    this.load(from);
    let label: number | undefined;
    if (!(choice & Label.flushes)) {
      label = choice & Label.crashes ? this.crash(from, thread) : this.advance(from, thread, observer);
    } else if (this.interpreter.flushable(this.current, thread).includes(cell)) {
      label = this.flush(from, thread, cell);
    }
    return label === undefined ? undefined : { from, label, to: this.next.slice() };
  }

  labelsFrom(state: Int32Array): number[] {
    const labels: number[] = [];
    this.expand(state, (_, label) => labels.push(label));
    return labels;
  }

  rulesBrokenBy(label: number): readonly string[] {
    return this.ruleSets.values[label & Label.flushes ? 0 : label >> Label.shift];
  }

  phase(state: Int32Array, thread: number): number {
    return state[1 + thread] & ((1 << PHASE_BITS) - 1);
  }

  /** How many threads are in the phases from `first` to `last`. */
  count(state: Int32Array, first: number, last = first): number {
    let count = 0;
    for (let thread = 0; thread < this.settings.threads; thread++) {
      const phase = this.phase(state, thread);
      if (phase >= first && phase <= last) count++;
    }
    return count;
  }

  /** Whether every thread is done, and all its stores have reached memory. */
  hasFinished(state: Int32Array): boolean {
    if (this.count(state, Phase.done) < this.settings.threads) return false;
    return this.labelsFrom(state).length === 0;
  }

  pointOf(state: Int32Array, thread: number): ProgramPoint {
    return this.automata.point(state[1 + thread] >> PHASE_BITS);
  }

  memoryOf(state: Int32Array): Int32Array {
    return this.memories.read(state[0], new Int32Array(this.memories.width));
  }

  private advance(state: Int32Array, thread: number, observer?: InstructionObserver): number | undefined {
    const { current, memory } = this;
    const point = this.pointOf(state, thread);
    if (!this.interpreter.canRun(current, point)) return undefined;
    this.begin(state);
    const label = this.run(point, this.phase(state, thread), true, observer);
    if (label !== undefined && this.isWritten && !sameWords(memory, current)) {
      this.next[0] = this.memories.add(memory);
    }
    return label;
  }

  private flush(state: Int32Array, thread: number, cell: number): number {
    this.begin(state);
    this.isWritten = true;
    this.interpreter.flush(this.memory, thread, cell);
    this.next[0] = this.memories.add(this.memory);
    return flushLabel(thread, cell);
  }

  private crash(state: Int32Array, thread: number): number | undefined {
    const { interpreter, current, memory } = this;
    const { op, suspension } = this.pointOf(state, thread);
    if (op === Op.ask || op === Op.done || suspension.recovers) return undefined;
    // The processor empties a thread's store buffer before another thread can learn of its end.
    if (current[interpreter.crashes] >= this.crashBudget || interpreter.bufferOf(current, thread) > 0) return undefined;
    this.begin(state);
    this.isWritten = true;
    memory[interpreter.crashes]++;
    interpreter.wake(memory, thread);
    this.run(this.automata.startOf(thread, true), Phase.busy, false);
    this.next[0] = this.memories.add(memory);
    return thread | Label.crashes;
  }

  private load(state: Int32Array): void {
    this.memories.read(state[0], this.current);
    this.isWritten = true;
  }

  private begin(state: Int32Array): void {
    // For arrays this short, a loop is faster than `set`.
    const { memory, current, next } = this;
    if (this.isWritten) for (let index = 0; index < memory.length; index++) memory[index] = current[index];
    this.isWritten = false;
    for (let index = 0; index < next.length; index++) next[index] = state[index];
  }

  /** Runs one instruction if `takesStep`, and then the quiet ones that follow. Gives the label of that step. */
  private run(
    start: ProgramPoint,
    startPhase: number,
    takesStep: boolean,
    observer?: InstructionObserver,
  ): number | undefined {
    const { memory } = this;
    let point = start;
    let phase = startPhase;
    let label = start.thread;
    for (let count = 0; point.quiet || (takesStep && count === 0); count++) {
      const { op } = point;
      if (op === Op.blocked) return undefined;
      // Only a step can break a rule, so a failure before a thread's first step becomes a step of its own.
      if (op === Op.broke && !takesStep) break;
      if (count === maxInstructionsPerStep) {
        const where = start.place ? ` at ${formatPlace(start.place)}` : '';
        throw new NoVerdictError(`t${point.thread} loops without taking a step${where}`);
      }
      const before = observer && memory.slice();
      if (mayWrite(op)) this.isWritten = true;
      const outcome = this.interpreter.execute(memory, point);
      observer?.(point, before as Int32Array, memory);
      if (op === Op.ask) [phase, label] = [Phase.asking, label | Label.asks];
      else if (op === Op.enter) [phase, label] = [Phase.inside, label | Label.enters];
      else if (op === Op.act && phase === Phase.inside) phase = Phase.busy;
      else if (op === Op.endRound) label |= Label.endsRound;
      else if (op === Op.broke) label = this.withBrokenRule(label, this.machine.rules[point.a]);
      else if (phase === Phase.asking && startsWait(point, outcome)) phase = Phase.waiting;
      point = this.automata.after(point, outcome);
    }
    if (point.op === Op.ask) phase = Phase.idle;
    else if (point.op === Op.done) phase = Phase.done;
    else if (point.op === Op.await && phase === Phase.asking) phase = Phase.waiting;
    this.next[1 + point.thread] = (point.id << PHASE_BITS) | phase;
    return label;
  }

  private withBrokenRule(label: number, rule: string): number {
    const rules = [...new Set([...this.rulesBrokenBy(label), rule])];
    const number = this.ruleSets.intern(JSON.stringify(rules), () => rules);
    return (label & ((1 << Label.shift) - 1)) | (number << Label.shift);
  }
}

function startsWait({ op, quiet, a }: ProgramPoint, outcome: number): boolean {
  if (quiet) return op === Op.again;
  return op === Op.compareExchange ? outcome === a : op !== Op.load && op !== Op.act && op !== Op.fence;
}

function sameWords(a: Int32Array, b: Int32Array): boolean {
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}
