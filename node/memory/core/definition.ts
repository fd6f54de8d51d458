import type { Discipline } from './discipline.ts';

export interface CheckSize {
  threads: number;
  entries: number | 'forever';
}

/** What every algorithm between threads says about itself. */
export interface Definition {
  name: string;
  aliases?: readonly string[];
  summary: string;
  /** Present on the teaching mistakes: what goes wrong. */
  flaw?: string;
  /** Present if it uses a monitor. The first is the default. */
  disciplines?: readonly Discipline[];
  minThreads?: number;
  maxThreads?: number;
  /** The size of a bare `check`, where the usual one is too large or misses the point. */
  check?: Partial<CheckSize>;
}
