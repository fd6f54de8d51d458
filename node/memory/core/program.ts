import type { Definition } from './definition.ts';
import type { Discipline } from './discipline.ts';
import type { Machine } from './machine.ts';
import type { Word } from './memory.ts';
import type { MemoryModel } from './memory-model.ts';

/** A machine whose threads are judged, by the checker or in a real run. */
export interface InstrumentedMachine extends Machine {
  /** The thread has got what it asked for. It counts as inside until the end of its next `act`. */
  enter(): void;
  /** A step of the thread's own work, such as "eats". */
  act(words: string): void;
  /** Updates the judge's words, atomically and as part of the step before. */
  observe(body: () => void): void;
}

export interface ThreadSettings {
  threads: number;
  /** Infinity for "forever". */
  entries: number;
  discipline: Discipline;
  group: number;
  barrier: string;
  memory: MemoryModel;
  /** How many stores one store buffer can hold. */
  buffer: number;
}

/** An algorithm together with the threads that use it, and the rules that it must keep. */
export interface Program {
  /** Under "forever", `index` is always 0. */
  round(me: number, index: number): void;
  /** How many rounds a thread runs, if not `entries`. */
  rounds?(me: number): number;
  role?(me: number): string;
  /** Asserts the rules that must hold after every step. */
  checkInvariant?(): void;
  /** Called when every thread has finished, to assert the last rules and to put the answer in words. */
  finish?(): string | undefined;
  /** How many threads may rightly stay blocked when all others have finished. */
  expectedBlocked?(): number;
  /** Cleans up after a terminated thread. */
  ownerDied?(thread: number): void;
}

export const kinds = ['lock', 'barrier', 'semaphore', 'monitor', 'problem', 'interleaving'] as const;
export type Kind = (typeof kinds)[number];

export interface ProgramDefinition extends Definition {
  /** Each round is a request that nobody is obliged to make, and that ends with `enter`. */
  hasEntryProtocol?: boolean;
  /** It is a lock that has rules of its own. */
  asserts?: boolean;
  /** Progress needs each thread to finish its rounds, and not just some thread. */
  everyThreadFinishes?: boolean;
  /** Its work has an end, so it cannot run "forever". */
  finite?: boolean;
  /** It has one size, and takes no number of entries. */
  fixed?: boolean;
  takes?: 'group' | 'barrier';
  /** Its time is compared with that of one thread. */
  speedUp?: boolean;
  /** Why it cannot run with these settings, if it cannot. */
  refuses?(settings: ThreadSettings): string | undefined;
  /** The size of a bare `threads`, where the usual one does not suit. */
  run?: { threads?: number; entries?: number };
  create(machine: InstrumentedMachine, settings: ThreadSettings): Program;
}

/** A word that only the judge uses. */
export function ghost(machine: InstrumentedMachine, name: string): Word {
  return machine.word(`(${name})`, { hidden: true });
}

export function ghosts(machine: InstrumentedMachine, name: string, length = machine.threads): Word[] {
  return machine.words(`(${name})`, length, { hidden: true });
}

/** The size of one of `parts` nearly equal shares. */
export function shareOf(total: number, parts: number, part: number): number {
  return Math.floor((total + parts - 1 - part) / parts);
}
