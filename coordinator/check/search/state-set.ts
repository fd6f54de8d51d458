import { IntList } from './int-list.ts';
import { Packing } from './packing.ts';

const queueLength = 64;

export function hashWords(words: Int32Array, start = 0, end = words.length): number {
  let hash = 0;
  for (let word = start; word < end; word++) {
    hash = Math.imul(hash ^ words[word], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** Numbers states in the order of their arrival. Whole states are compared, so two with one hash stay distinct. */
export class StateSet {
  size = 0;
  queued = 0;
  private packing: Packing;
  private words = new IntList();
  /**
   * A hash table with open addressing. A free slot is 0. Any other holds a state's number plus one in its low bits, and
   * the high bits of the state's hash, which save most comparisons.
   */
  private slots = new Int32Array(1024);
  private readonly packed: Int32Array;
  private readonly queue: Int32Array;
  /** The hash of each queued state, and one spare place for `prefetch`. */
  private readonly hashes = new Int32Array(queueLength + 1);

  constructor(readonly width: number) {
    this.packing = new Packing(new Array<number>(width).fill(0));
    this.packed = new Int32Array(width + 1);
    this.queue = new Int32Array(queueLength * (width + 1));
  }

  /** The state's number, which is the old `size` if it is new. The queue must be empty. */
  add(state: Int32Array): number {
    while (!this.packing.pack(state, this.packed)) this.repack(this.packing.widenedFor(state));
    return this.addPacked(this.packed, 0, hashWords(this.packed, 0, this.packing.size));
  }

  /**
   * Keeps a state to be added by `addQueued`. It differs in few words from `near`, which has the number `nearNumber`.
   * False if it was not kept, because the queue is full or the state needs a wider packing.
   */
  enqueue(state: Int32Array, near: Int32Array, nearNumber: number): boolean {
    const { queue, packing } = this;
    const { size } = packing;
    const { items } = this.words;
    const at = this.queued * size;
    if (this.queued === queueLength) return false;
    for (let word = 0, from = nearNumber * size; word < size; word++) queue[at + word] = items[from + word];
    if (!packing.update(near, state, queue, at)) return false;
    this.hashes[this.queued++] = hashWords(queue, at, at + size);
    return true;
  }

  /** Adds the queued states in their order, and appends their numbers to the list. */
  addQueued(numbers: IntList): void {
    const { queue, hashes, queued } = this;
    this.prefetch(hashes, queued);
    const { size } = this.packing;
    for (let index = 0; index < queued; index++) numbers.push(this.addPacked(queue, index * size, hashes[index]));
    this.queued = 0;
  }

  read(number: number, into: Int32Array): Int32Array {
    return this.packing.unpack(this.words.items, number * this.packing.size, into);
  }

  /** Nearly every look-up misses the processor's cache. Reading several slots first lets those misses overlap. */
  private prefetch(hashes: Int32Array, count: number): void {
    const { slots } = this;
    let read = 0;
    for (let index = 0; index < count; index++) read |= slots[hashes[index] & (slots.length - 1)];
    // The result is stored, or the compiler would drop the reads.
    hashes[queueLength] = read;
  }

  private addPacked(packed: Int32Array, at: number, hash: number): number {
    const { slots, words } = this;
    const { size } = this.packing;
    const mask = slots.length - 1;
    let slot = hash & mask;
    for (; slots[slot] !== 0; slot = (slot + 1) & mask) {
      if (((slots[slot] ^ hash) & ~mask) !== 0) continue;
      const number = (slots[slot] & mask) - 1;
      const { items } = words;
      let word = 0;
      while (word < size && items[number * size + word] === packed[at + word]) word++;
      if (word === size) return number;
    }
    words.append(packed, at, size);
    slots[slot] = (hash & ~mask) | ++this.size;
    if (this.size * 4 > slots.length * 3) this.rehash(2 * slots.length);
    return this.size - 1;
  }

  private repack(wider: Packing): void {
    const words = new IntList();
    const state = new Int32Array(this.width);
    words.reserve(this.size * wider.size);
    for (let number = 0; number < this.size; number++) {
      wider.pack(this.read(number, state), this.packed);
      words.append(this.packed, 0, wider.size);
    }
    [this.packing, this.words] = [wider, words];
    this.rehash(this.slots.length);
  }

  private rehash(length: number): void {
    const slots = length === this.slots.length ? this.slots.fill(0) : new Int32Array(length);
    const hashes = new Int32Array(queueLength + 1);
    const { items } = this.words;
    const { size } = this.packing;
    const mask = length - 1;
    this.slots = slots;
    for (let first = 0; first < this.size; first += queueLength) {
      const count = Math.min(queueLength, this.size - first);
      for (let index = 0, at = first * size; index < count; index++, at += size)
        hashes[index] = hashWords(items, at, at + size);
      this.prefetch(hashes, count);
      for (let index = 0; index < count; index++) {
        let slot = hashes[index] & mask;
        while (slots[slot] !== 0) slot = (slot + 1) & mask;
        slots[slot] = (hashes[index] & ~mask) | (first + index + 1);
      }
    }
  }
}
