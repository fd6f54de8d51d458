// Steps and states in plain words.

import { range } from '../../../node/memory/core/memory.ts';
import { formatPlace, type SourcePlace } from '../../../node/memory/core/source.ts';
import { listed } from '../../../shared/util/format.ts';
import { flushWord, terminationWords, threadName } from '../../scenario/thread-settings.ts';
import type { ProgramPoint } from './automata.ts';
import { Op, threadsIn } from './instruction.ts';
import { Label, type Move, Phase, type ThreadModel } from './model.ts';
import type { ReplayedStep, Values } from './replay-result.ts';

export function names(threads: number[]): string {
  return listed(threads.map((thread) => `t${thread}`));
}

function show(model: ThreadModel, cell: number, value: number): string | number {
  return model.machine.cells[cell].show?.(value) ?? value;
}

/** The steps of one run from the initial state. */
export function describeMoves(model: ThreadModel, moves: Move[]): ReplayedStep[] {
  const threads = range(model.settings.threads);
  // A flush is shown at the line of its store, which the state does not remember.
  const buffered: ProgramPoint[] = [];
  return moves.map((move) => {
    const { from, label, to } = move;
    const thread = label & Label.thread;
    let point = model.pointOf(from, thread);
    if (label & Label.flushes) {
      const oldest = buffered.findIndex((store) => store.thread === thread && store.cell === label >> Label.shift);
      [point] = buffered.splice(oldest, 1);
    } else if (!(label & Label.crashes) && model.interpreter.isBuffered(point)) buffered.push(point);
    return {
      thread,
      words: wordsOfStep(model, move),
      values: valuesOf(model, to),
      inside: threads.filter((other) => model.phase(to, other) === Phase.inside),
      ...(point.place && { place: point.place }),
      ...(model.algorithm.source && { next: nextPlaces(model, to) }),
    };
  });
}

/** The line that each thread will run next. */
export function nextPlaces(model: ThreadModel, state: Int32Array): (SourcePlace | null)[] {
  return range(model.settings.threads).map((thread) => model.pointOf(state, thread).place ?? null);
}

/** Such as "turn 0 → 1, flag[0] 1 → 0". */
export function changesBetween(before: Values, after: Values): string {
  const changed = Object.keys(after).filter((name) => after[name] !== before[name]);
  return changed.map((name) => `${name} ${before[name]} → ${after[name]}`).join(', ');
}

/** What a step does, without its subject: "reads turn = 1; enters the critical section". */
export function wordsOfStep(model: ThreadModel, { from, label, to }: Move): string {
  if (label & Label.crashes) return terminationWords;
  if (label & Label.flushes) {
    const cell = label >> Label.shift;
    return `${flushWord} ${model.machine.cells[cell].name} = ${show(model, cell, model.memoryOf(to)[cell])} to memory`;
  }
  const phrases: string[] = [];
  model.step(from, label, (point, before, after) => {
    const phrase = phraseOf(model, point, before, after);
    if (phrase !== undefined) phrases.push(phrase);
  });
  const words = phrases.join('; ');
  const { recovers } = model.pointOf(from, label & Label.thread).suspension;
  return recovers ? `is cleaned up: the main thread ${words}` : words;
}

function phraseOf(model: ThreadModel, point: ProgramPoint, before: Int32Array, after: Int32Array): string | undefined {
  const { op, cell, a, b, text, thread, quiet } = point;
  const { interpreter, machine, algorithm } = model;
  if (op <= Op.compareExchange && (machine.cells[cell].hidden || (quiet && op === Op.load))) return undefined;
  const name = machine.cells[cell]?.name;
  const seen = (memory: Int32Array): string | number => show(model, cell, interpreter.read(memory, thread, cell));
  const [old, now] = name === undefined ? [] : [seen(before), seen(after)];
  switch (op) {
    case Op.load:
      return `reads ${name} = ${old}${interpreter.hasBuffered(before, thread, cell) ? ' from its own buffer' : ''}`;
    case Op.store:
      return `writes ${name} = ${now}${interpreter.isBuffered(point) ? ' into its buffer' : ''}`;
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
    case Op.fence:
      return 'passes a fence';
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

/** Every word of the algorithm itself. */
export function wordValuesOf(model: ThreadModel, state: Int32Array): Values {
  const memory = model.memoryOf(state);
  const values = model.machine.cells.flatMap(({ name, hidden }, cell) => {
    const queue = threadsIn(model.interpreter.queueOf(memory, cell));
    const value = queue.length > 0 ? `0, awaited by ${names(queue)}` : show(model, cell, memory[cell]);
    return hidden ? [] : [[name, value]];
  });
  return Object.fromEntries(values);
}

/** The algorithm's words, and then the store buffers, if the memory model has them. */
export function valuesOf(model: ThreadModel, state: Int32Array): Values {
  const { interpreter, machine, settings } = model;
  const values = wordValuesOf(model, state);
  for (const thread of interpreter.buffers ? range(settings.threads) : []) {
    const stores = interpreter.buffers?.storesIn(interpreter.bufferOf(model.memoryOf(state), thread)) ?? [];
    const texts = stores.map(({ cell, value }) => `${machine.cells[cell].name} = ${show(model, cell, value)}`);
    values[`buffer of t${thread}`] = `{${texts.join(', ')}}`;
  }
  return values;
}

/** "t0 waits in P(fork[1]); t1 waits in P(fork[0])". `moving` has the cells that each looping thread reads. */
export function whoWaits(model: ThreadModel, state: Int32Array, moving: Map<number, Set<number>>): string {
  const { machine, interpreter, program, settings } = model;
  const memory = model.memoryOf(state);
  function waitOf(thread: number): string {
    const { op, cell, note } = model.pointOf(state, thread);
    const reads = [...(moving.get(thread) ?? [])].map((read) => machine.cells[read].name);
    if (moving.has(thread)) return reads.length > 0 ? `keeps testing ${listed(reads)}` : 'keeps looping';
    if (model.step(state, thread) !== undefined) return 'could go on, but never gets a turn';
    const sleepsOn = interpreter.waitingOn(memory, thread);
    if (sleepsOn >= 0) return `sleeps on ${machine.cells[sleepsOn].name} = ${show(model, sleepsOn, memory[sleepsOn])}`;
    if (interpreter.bufferOf(memory, thread) > 0) return 'waits for its stores to reach memory';
    if (op !== Op.claim && note.startsWith('waits')) return note;
    return op === Op.await ? 'waits in an await' : `waits in P(${machine.cells[cell].name})`;
  }
  const active = range(settings.threads).filter((thread) => {
    const phase = model.phase(state, thread);
    return phase !== Phase.idle && phase !== Phase.done;
  });
  const sentences = active.map((thread) => {
    const { place } = model.pointOf(state, thread);
    return `${threadName(program, thread)} ${waitOf(thread)}${place ? ` at ${formatPlace(place)}` : ''}`;
  });
  return sentences.join('; ');
}
