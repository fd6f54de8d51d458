import { CACHE_LINE_BYTES, type Region } from '../../node/memory/atomics/region.ts';

const CONTENDED_LINES = 8;
const WORDS_PER_LINE = CACHE_LINE_BYTES / 4;

/** One thread's stores under `--memory tso`. They are ordinary writes, so they wait in the processor's store buffer. */
export class PlainStores {
  private readonly contended: Int32Array;
  private readonly own = new Int32Array(new SharedArrayBuffer(4));

  constructor(region: Region) {
    this.contended = region.int32('stats:contended lines', CONTENDED_LINES * WORDS_PER_LINE);
  }

  /**
   * The buffer empties in order. So a store stays there longer behind writes to cache lines that the other threads
   * write too, as it would in a program with real data. This changes how often a race happens, but adds no new race.
   */
  store(cells: Int32Array, index: number, value: number): void {
    for (let line = 0; line < CONTENDED_LINES; line++) this.contended[line * WORDS_PER_LINE] = value;
    cells[index] = value;
  }

  /** An atomic read-modify-write waits until the buffer is empty. */
  fence(): void {
    Atomics.add(this.own, 0, 1);
  }
}
