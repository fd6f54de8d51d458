import type { Region } from '../../node/memory/atomics/region.ts';
import { range } from '../../node/memory/core/memory.ts';

/** A thread's figures. Only that thread writes them. */
export const Stat = {
  rounds: 0,
  /** Rounds and acts: whatever shows that the run is getting somewhere. */
  progress: 1,
  /** How often it has slept or given its core away. */
  waits: 2,
  asleep: 3,
  finished: 4,
  /** Requests that had to wait. */
  contended: 5,
  overtaking: 6,
  overlaps: 7,
  counterWrites: 8,
  /** When the timed part began and ended, in milliseconds, and the rounds before it. */
  began: 9,
  ended: 10,
  untimedRounds: 11,
  /** Writes to the algorithm's words. */
  writes: 12,
  /** The exception: the first thread to finish writes here how many rounds each had done by then. */
  roundsAtFirstFinish: 13,
} as const;

const TEXT_BYTES = 1024;

/** What the workers of one run show to the main thread, which may have to judge them while they hang. */
export class SharedStats {
  readonly figures: Float64Array[];
  /** The counter that the lock under test alone protects. */
  readonly counter: Float64Array;
  readonly inside: Int32Array;
  readonly gate: Int32Array;
  readonly finishers: Int32Array;
  /** For each thread, what it waits for. */
  readonly waits: Text[];
  /** For each thread, the rules that it saw broken, one to a line. */
  readonly broken: Text[];

  constructor(region: Region, threads: number) {
    this.figures = range(threads).map((thread) => region.float64(`stats:figures ${thread}`, 16));
    this.counter = region.float64('stats:counter');
    [this.inside, this.gate, this.finishers] = ['inside', 'gate', 'finishers'].map((name) =>
      region.int32(`stats:${name}`),
    );
    this.waits = range(threads).map((thread) => new Text(region, `stats:waits ${thread}`));
    this.broken = range(threads).map((thread) => new Text(region, `stats:broken ${thread}`));
  }

  each(figure: number): number[] {
    return this.figures.map((figures) => figures[figure]);
  }

  total(figure: number): number {
    return this.each(figure).reduce((a, b) => a + b, 0);
  }
}

/** A short text with one writer. */
class Text {
  private readonly bytes: Buffer;
  private written = '';

  constructor(region: Region, name: string) {
    this.bytes = Buffer.from(region.buffer, region.int32(name, TEXT_BYTES / 4).byteOffset, TEXT_BYTES);
  }

  write(text: string): void {
    if (text === this.written) return;
    this.written = text;
    this.bytes[this.bytes.write(text, 0, TEXT_BYTES - 1)] = 0;
  }

  read(): string {
    return this.bytes.toString('utf8', 0, this.bytes.indexOf(0));
  }
}
