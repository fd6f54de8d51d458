import { IntList } from './int-list.ts';

export function hashState(state: Int32Array): number {
  let hash = 0;
  for (let word = 0; word < state.length; word++) {
    hash = Math.imul(hash ^ state[word], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** Numbers states in the order of their arrival. Whole states are compared, so equal hashes hide none. */
export class StateSet {
  size = 0;
  private readonly words = new IntList();
  /** Open addressing. Each slot is a hash, then a state's number plus one, or 0 if it is free. */
  private slots = new Int32Array(2048);

  constructor(readonly width: number) {}

  /** The state's number, which is the old `size` if it is new. */
  add(state: Int32Array): number {
    const { slots, width, words } = this;
    const hash = hashState(state);
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && this.equals(slots[slot + 1] - 1, state)) return slots[slot + 1] - 1;
    }
    words.reserve(width);
    const { items, length } = words;
    for (let word = 0; word < width; word++) items[length + word] = state[word];
    words.length += width;
    slots[slot] = hash;
    slots[slot + 1] = ++this.size;
    if (this.size * 3 > slots.length) this.grow();
    return this.size - 1;
  }

  read(number: number, into: Int32Array): Int32Array {
    const { width } = this;
    const { items } = this.words;
    for (let word = 0, at = number * width; word < width; word++) into[word] = items[at + word];
    return into;
  }

  private equals(number: number, state: Int32Array): boolean {
    const { width } = this;
    const { items } = this.words;
    for (let word = 0, at = number * width; word < width; word++) if (items[at + word] !== state[word]) return false;
    return true;
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - 2;
    for (let at = 0; at < old.length; at += 2) {
      if (old[at + 1] === 0) continue;
      let slot = (old[at] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[at];
      slots[slot + 1] = old[at + 1];
    }
    this.slots = slots;
  }
}
