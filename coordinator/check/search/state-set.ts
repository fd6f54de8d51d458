import { IntList } from './int-list.ts';
import { Packing } from './packing.ts';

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
  private packing: Packing;
  private words = new IntList();
  /**
   * A hash table with open addressing. A free slot is 0. Any other holds a state's number plus one in its low bits, and
   * the high bits of the state's hash, which save most comparisons.
   */
  private slots = new Int32Array(1024);
  private readonly packed: Int32Array;

  constructor(readonly width: number) {
    this.packing = new Packing(new Array<number>(width).fill(0));
    this.packed = new Int32Array(width + 1);
  }

  /** The state's number, which is the old `size` if it is new. */
  add(state: Int32Array): number {
    while (!this.packing.pack(state, this.packed)) this.repack(this.packing.widenedFor(state));
    return this.addPacked();
  }

  /** The same as `add`, for a state that differs in few words from `near`, which has the number `nearNumber`. */
  addNear(state: Int32Array, near: Int32Array, nearNumber: number): number {
    const { packed, packing } = this;
    const { items } = this.words;
    for (let word = 0, at = nearNumber * packing.size; word < packing.size; word++) packed[word] = items[at + word];
    return packing.update(near, state, packed) ? this.addPacked() : this.add(state);
  }

  read(number: number, into: Int32Array): Int32Array {
    return this.packing.unpack(this.words.items, number * this.packing.size, into);
  }

  private addPacked(): number {
    const { slots, words, packed } = this;
    const { size } = this.packing;
    const hash = hashWords(packed, 0, size);
    const mask = slots.length - 1;
    let slot = hash & mask;
    for (; slots[slot] !== 0; slot = (slot + 1) & mask) {
      if (((slots[slot] ^ hash) & ~mask) !== 0) continue;
      const number = (slots[slot] & mask) - 1;
      const { items } = words;
      let word = 0;
      while (word < size && items[number * size + word] === packed[word]) word++;
      if (word === size) return number;
    }
    words.append(packed, size);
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
      words.append(this.packed, wider.size);
    }
    [this.packing, this.words] = [wider, words];
    this.rehash(this.slots.length);
  }

  private rehash(length: number): void {
    const slots = length === this.slots.length ? this.slots.fill(0) : new Int32Array(length);
    const { items } = this.words;
    const { size } = this.packing;
    const mask = length - 1;
    for (let number = 0; number < this.size; number++) {
      const hash = hashWords(items, number * size, (number + 1) * size);
      let slot = hash & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = (hash & ~mask) | (number + 1);
    }
    this.slots = slots;
  }
}
