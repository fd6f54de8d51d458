export const CACHE_LINE_BYTES = 64;

const MAGIC = 0x6d786c31;
const MAX_BYTES = 2 ** 30;
const MAX_NAME_LENGTH = 200;

// The buffer is a header, a directory and the data. The directory is a linked list to which an entry is appended
// by one compare-and-swap, so a thread that is terminated while it allocates holds nobody up.
const HEADER = { first: 0, magic: 1, directoryEnd: 2, dataStart: 3, words: 4 } as const;
const ENTRY = { next: 0, type: 1, length: 2, start: 3, end: 4, nameLength: 5, name: 6 } as const;

const types = [
  { name: 'int32', bytes: 4 },
  { name: 'float64', bytes: 8 },
] as const;

function wholeLines(bytes: number): number {
  return Math.ceil(bytes / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
}

/** Named arrays in one SharedArrayBuffer. Each starts as zeros, on cache lines of its own. */
export class Region {
  /** Hand this to a worker, which calls `Region.attach` on it. */
  readonly buffer: SharedArrayBuffer;
  readonly #cells: Int32Array;
  readonly #entries = new Map<string, number>();
  /** The newest entry that this object has read. The header's link stands where an entry's does. */
  #last = 0;

  private constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#cells = new Int32Array(buffer, 0, Math.floor(buffer.byteLength / 4));
  }

  /** A region with room for `bytes` of data. The buffer is larger, since it also holds the names. */
  static create(bytes = 2 ** 20): Region {
    if (!Number.isInteger(bytes) || bytes < 1 || bytes > MAX_BYTES) {
      throw new RangeError(`a region's size must be a whole number of bytes from 1 to ${MAX_BYTES}, not ${bytes}`);
    }
    const dataStart = wholeLines(16_384 + Math.min(2 * bytes, 2 ** 24));
    const region = new Region(new SharedArrayBuffer(dataStart + wholeLines(bytes)));
    region.#cells.set([0, MAGIC, HEADER.words, dataStart]);
    return region;
  }

  static attach(buffer: SharedArrayBuffer): Region {
    const shared = Object.prototype.toString.call(buffer) === '[object SharedArrayBuffer]';
    const region = shared ? new Region(buffer) : undefined;
    if (region === undefined || region.#cells[HEADER.magic] !== MAGIC) {
      throw new TypeError('Region.attach needs the buffer of a region: pass region.buffer to the worker');
    }
    return region;
  }

  /** Allocates on the first use of a name, and gives every thread that asks for that name the same words. */
  int32(name: string, length = 1): Int32Array {
    return new Int32Array(this.buffer, this.#locate(name, 0, length), length);
  }

  float64(name: string, length = 1): Float64Array {
    return new Float64Array(this.buffer, this.#locate(name, 1, length), length);
  }

  /** The names that any thread has allocated, oldest first. */
  names(): string[] {
    this.#catchUp();
    return [...this.#entries.keys()];
  }

  #locate(name: string, type: 0 | 1, length: number): number {
    if (typeof name !== 'string' || name.length === 0 || name.length > MAX_NAME_LENGTH) {
      throw new TypeError(`a name in a region must be a string of 1 to ${MAX_NAME_LENGTH} characters`);
    }
    if (!Number.isInteger(length) || length < 1) {
      throw new RangeError(`the length of "${name}" must be a whole number from 1 up, not ${length}`);
    }
    const cells = this.#cells;
    const entry = this.#entries.get(name) ?? this.#findOrAppend(name, type, length);
    if (cells[entry + ENTRY.type] !== type || cells[entry + ENTRY.length] !== length) {
      const existing = `${types[cells[entry + ENTRY.type]].name}[${cells[entry + ENTRY.length]}]`;
      throw new TypeError(`"${name}" is ${existing} in this region, not ${types[type].name}[${length}]`);
    }
    return cells[entry + ENTRY.start];
  }

  #findOrAppend(name: string, type: 0 | 1, length: number): number {
    const cells = this.#cells;
    const bytes = wholeLines(length * types[type].bytes);
    let draft: number | undefined;
    for (;;) {
      this.#catchUp();
      const found = this.#entries.get(name);
      if (found !== undefined) return found;
      const start = cells[this.#last === 0 ? HEADER.dataStart : this.#last + ENTRY.end];
      const free = this.buffer.byteLength - start;
      if (bytes > free) throw this.#full(`"${name}" needs ${bytes} bytes and ${free} are free`);
      draft ??= this.#draft(name);
      cells.set([0, type, length, start, start + bytes], draft);
      Atomics.compareExchange(cells, this.#last + ENTRY.next, 0, draft);
    }
  }

  #draft(name: string): number {
    const words = ENTRY.name + Math.ceil(name.length / 2);
    const entry = Atomics.add(this.#cells, HEADER.directoryEnd, words);
    if ((entry + words) * 4 > this.#cells[HEADER.dataStart]) throw this.#full(`the name "${name}" does not fit`);
    this.#cells[entry + ENTRY.nameLength] = name.length;
    this.#nameOf(entry).set(name.split('').map((character) => character.charCodeAt(0)));
    return entry;
  }

  #catchUp(): void {
    for (;;) {
      const next = Atomics.load(this.#cells, this.#last + ENTRY.next);
      if (next === 0) return;
      this.#entries.set(String.fromCharCode(...this.#nameOf(next)), next);
      this.#last = next;
    }
  }

  #nameOf(entry: number): Uint16Array {
    return new Uint16Array(this.buffer, (entry + ENTRY.name) * 4, this.#cells[entry + ENTRY.nameLength]);
  }

  #full(cause: string): RangeError {
    const size = this.buffer.byteLength - this.#cells[HEADER.dataStart];
    return new RangeError(`the region of ${size} bytes is full: ${cause}. Pass a larger size to Region.create`);
  }
}
