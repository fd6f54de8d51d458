// Steps and states in plain words.

import { range } from '../../../node/memory/core/memory.ts';
import { listed } from '../../../shared/util/format.ts';
import { terminationWords, threadName } from '../../scenario/thread-settings.ts';
import { type ProgramPoint, recovery } from './automata.ts';
import { Op, threadsIn } from './instruction.ts';
import { Phase, type ThreadModel } from './model.ts';
import type { Values } from './replay-result.ts';

export function names(threads: number[]): string {
  return listed(threads.map((thread) => `t${thread}`));
}

function show(model: ThreadModel, cell: number, value: number): string | number {
  return model.machine.cells[cell].show?.(value) ?? value;
}

/** What a step does, without its subject: "reads turn = 1, and enters the critical section". */
export function wordsOfStep(model: ThreadModel, state: Int32Array, thread: number, crashes: boolean): string {
  if (crashes) return terminationWords;
  const phrases: string[] = [];
  model.step(state, thread, false, (point, before, after) => {
    const phrase = phraseOf(model, point, before, after);
    if (phrase !== undefined) phrases.push(phrase);
  });
  const words = phrases.join('; ');
  return model.pointOf(state, thread).round === recovery ? `is cleared away: the main thread ${words}` : words;
}

function phraseOf(model: ThreadModel, point: ProgramPoint, before: Int32Array, after: Int32Array): string | undefined {
  const { op, cell, a, b, text, thread, quiet } = point;
  const { interpreter, machine, algorithm } = model;
  if (op <= Op.compareExchange && (machine.cells[cell].hidden || (quiet && op === Op.load))) return undefined;
  const name = machine.cells[cell]?.name;
  const [old, now] = name === undefined ? [] : [show(model, cell, before[cell]), show(model, cell, after[cell])];
  switch (op) {
    case Op.load:
      return `reads ${name} = ${old}`;
    case Op.store:
      return `writes ${name} = ${now}`;
    case Op.exchange:
      return `exchanges ${name}: reads ${old}, writes ${now}`;
    case Op.add:
      return `${a < 0 ? 'lowers' : 'raises'} ${name} from ${old} to ${now}`;
    case Op.compareExchange:
      if (before[cell] === a) return `swaps ${name} from ${old} to ${now}`;
      return `fails to swap ${name} from ${show(model, cell, a)} to ${show(model, cell, b)}, as it is ${old}`;
    case Op.wait:
      return before[cell] === a ? `sleeps on ${name} = ${old}` : `does not sleep, as ${name} is now ${old}`;
    case Op.notify:
      return `notifies ${name}, which wakes ${names(interpreter.sleepersOn(before, cell).slice(0, a)) || 'nobody'}`;
    case Op.reserve:
      if (b === 1) return `puts ${a === thread ? 'itself' : `t${a}`} in the queue of ${name}`;
      return before[cell] > 0 ? `passes P(${name})` : `blocks in P(${name})`;
    case Op.claim:
    case Op.take:
      return `passes P(${name})`;
    case Op.release: {
      const [first] = threadsIn(interpreter.queueOf(before, cell));
      return first === undefined ? `does V(${name})` : `does V(${name}), which goes to t${first}`;
    }
    case Op.await:
      return 'gets through its await';
    case Op.ask:
      return algorithm.kind === 'lock' ? 'asks for the lock' : 'asks to enter';
    case Op.enter:
      return algorithm.kind === 'lock' ? 'enters the critical section' : 'enters';
    case Op.act:
    case Op.note:
      return text;
    case Op.again:
      return interpreter.waitingOn(before, thread) < 0 ? 'goes round again' : undefined;
    case Op.broke:
      return `BREAKS THE RULE that ${machine.rules[a]}`;
    default:
      return undefined;
  }
}

/** Every variable that the algorithm itself has. */
export function valuesOf(model: ThreadModel, state: Int32Array): Values {
  const memory = model.memoryOf(state);
  const values = model.machine.cells.flatMap(({ name, hidden }, cell) => {
    const queue = threadsIn(model.interpreter.queueOf(memory, cell));
    const value = queue.length > 0 ? `0, awaited by ${names(queue)}` : show(model, cell, memory[cell]);
    return hidden ? [] : [[name, value]];
  });
  return Object.fromEntries(values);
}

/** "t0 waits in P(fork[1]) and t1 waits in P(fork[0])". Threads that still take steps in a loop are `moving`. */
export function whoWaits(model: ThreadModel, state: Int32Array, moving: Map<number, Set<number>>): string {
  const { machine, interpreter, program, settings } = model;
  const memory = model.memoryOf(state);
  const holding = (cell: number): string => `${machine.cells[cell].name} = ${show(model, cell, memory[cell])}`;
  function waitOf(thread: number): string {
    const { op, cell, note } = model.pointOf(state, thread);
    const reads = moving.get(thread);
    if (reads !== undefined) return `keeps testing ${listed([...reads].map((read) => machine.cells[read].name))}`;
    if (model.step(state, thread, false) !== undefined) return 'could go on, but never gets a turn';
    if (interpreter.waitingOn(memory, thread) >= 0)
      return `sleeps on ${holding(interpreter.waitingOn(memory, thread))}`;
    if (op !== Op.claim && note.startsWith('waits')) return note;
    return op === Op.await ? 'waits in an await' : `waits in P(${machine.cells[cell].name})`;
  }
  const active = range(settings.threads).filter((thread) => {
    const phase = model.phase(state, thread);
    return phase !== Phase.idle && phase !== Phase.done;
  });
  return active.map((thread) => `${threadName(program, thread)} ${waitOf(thread)}`).join('; ');
}
