import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import type { Program, ThreadSettings } from '../../../node/memory/core/program.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type Emit, type Model, optional } from '../search/model.ts';
import { StateSet } from '../search/state-set.ts';
import { Automata, type ProgramPoint, recovery } from './automata.ts';
import { Op } from './instruction.ts';
import { Interpreter } from './interpreter.ts';
import { ReexecutionMachine } from './reexecution-machine.ts';

/** A request is `waiting` from its first shared write, or from the first time that it has to wait. */
export const Phase = { idle: 0, asking: 1, waiting: 2, inside: 3, busy: 4, done: 5 } as const;
const PHASE_BITS = 3;

/** A step's label is its thread, these flags, and above them a bit for each rule that it breaks. */
export const Label = { thread: 7, asks: 8, crashes: 16, enters: 32, endsRound: 64, rulesShift: 7 } as const;

/** Told of each instruction of a step, with the memory as it was before. */
export type Witness = (point: ProgramPoint, before: Int32Array, after: Int32Array) => void;

const maxInstructionsPerStep = 100_000;

/** A state is the number of a shared state, then each thread's point and phase. */
export class ThreadModel implements Model {
  readonly initial: Int32Array;
  readonly machine: ReexecutionMachine;
  readonly program: Program;
  readonly interpreter: Interpreter;
  private readonly automata: Automata;
  private readonly memories: StateSet;
  private readonly current: Int32Array;
  private readonly memory: Int32Array;
  private readonly next: Int32Array;

  constructor(
    readonly algorithm: Algorithm,
    readonly settings: ThreadSettings,
    readonly crashBudget = 0,
  ) {
    const { threads } = settings;
    this.machine = new ReexecutionMachine(threads);
    this.program = algorithm.create(this.machine, settings);
    this.automata = new Automata(this.machine, this.program, settings, algorithm.hasEntryProtocol ?? false);
    this.interpreter = new Interpreter(this.machine.cells, threads);
    this.memories = new StateSet(this.interpreter.initial.length);
    this.current = this.interpreter.initial.slice();
    this.memory = this.interpreter.initial.slice();
    this.next = new Int32Array(1 + threads);
    for (let thread = 0; thread < threads; thread++) this.run(this.automata.startOf(thread, 0), Phase.busy, false);
    this.next[0] = this.memories.add(this.memory);
    this.initial = this.next.slice();
  }

  expand(state: Int32Array, emit: Emit): void {
    this.memories.read(state[0], this.current);
    for (let thread = 0; thread < this.settings.threads; thread++) {
      const label = this.move(state, thread, false);
      if (label !== undefined) emit(this.next, label);
    }
    for (let thread = 0; this.crashBudget > 0 && thread < this.settings.threads; thread++) {
      const label = this.move(state, thread, true);
      if (label !== undefined) emit(this.next, label);
    }
  }

  actorOf(label: number): number {
    return label & (Label.asks | Label.crashes) ? optional : label & Label.thread;
  }

  /** One thread's next step, or its death; undefined if it cannot take it. */
  step(
    state: Int32Array,
    thread: number,
    crashes: boolean,
    witness?: Witness,
  ): { label: number; to: Int32Array } | undefined {
    this.memories.read(state[0], this.current);
    const label = this.move(state, thread, crashes, witness);
    return label === undefined ? undefined : { label, to: this.next.slice() };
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

  pointOf(state: Int32Array, thread: number): ProgramPoint {
    return this.automata.point(state[1 + thread] >> PHASE_BITS);
  }

  memoryOf(state: Int32Array): Int32Array {
    return this.memories.read(state[0], new Int32Array(this.memories.width));
  }

  private move(state: Int32Array, thread: number, crashes: boolean, witness?: Witness): number | undefined {
    const { interpreter, current, memory } = this;
    const point = this.pointOf(state, thread);
    if (crashes ? !this.mayCrash(point) : !interpreter.canRun(current, point)) return undefined;
    memory.set(current);
    this.next.set(state);
    let label: number | undefined;
    if (crashes) {
      memory[interpreter.crashes]++;
      interpreter.wake(memory, thread);
      this.run(this.automata.startOf(thread, recovery), Phase.busy, false);
      label = thread | Label.crashes;
    } else label = this.run(point, this.phase(state, thread), true, witness);
    if (label !== undefined && (point.op !== Op.load || !sameWords(memory, current)))
      this.next[0] = this.memories.add(memory);
    return label;
  }

  private mayCrash({ op, round }: ProgramPoint): boolean {
    return (
      this.current[this.interpreter.crashes] < this.crashBudget && op !== Op.ask && op !== Op.done && round !== recovery
    );
  }

  /** Runs one instruction if `takesStep`, and then the quiet ones that follow. Gives the label of that step. */
  private run(start: ProgramPoint, startPhase: number, takesStep: boolean, witness?: Witness): number | undefined {
    const { memory } = this;
    let [point, phase, label] = [start, startPhase, start.thread];
    for (let count = 0; point.quiet || (takesStep && count === 0); count++) {
      const { op } = point;
      if (op === Op.blocked) return undefined;
      if (count === maxInstructionsPerStep) throw new NoVerdictError(`t${point.thread} loops without taking a step`);
      const before = witness && memory.slice();
      const outcome = this.interpreter.execute(memory, point);
      witness?.(point, before as Int32Array, memory);
      if (op === Op.ask) [phase, label] = [Phase.asking, label | Label.asks];
      else if (op === Op.enter) [phase, label] = [Phase.inside, label | Label.enters];
      else if (op === Op.act && phase === Phase.inside) phase = Phase.busy;
      else if (op === Op.endRound) label |= Label.endsRound;
      else if (op === Op.broke) label |= 1 << (Label.rulesShift + point.a);
      else if (phase === Phase.asking && startsWait(point, outcome)) phase = Phase.waiting;
      point = this.automata.after(point, outcome);
    }
    if (point.op === Op.ask) phase = Phase.idle;
    else if (point.op === Op.done) phase = Phase.done;
    else if (point.op === Op.await && phase === Phase.asking) phase = Phase.waiting;
    this.next[1 + point.thread] = (point.id << PHASE_BITS) | phase;
    return label;
  }
}

function startsWait({ op, quiet, a }: ProgramPoint, outcome: number): boolean {
  if (quiet) return op === Op.again;
  return op === Op.compareExchange ? outcome === a : op !== Op.load && op !== Op.act;
}

function sameWords(a: Int32Array, b: Int32Array): boolean {
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}
