/** Packs a state's words into fewer. Each gets as many bits as its values have needed so far, rounded up to four. */
export class Packing {
  /** The number of packed words. */
  readonly size: number;
  /** For each word of a state: its packed word, its place there, and the mask of the values that fit. */
  private readonly targets: Int32Array;
  private readonly shifts: Int32Array;
  private readonly masks: Int32Array;

  constructor(private readonly bits: number[]) {
    [this.targets, this.shifts, this.masks] = [0, 0, 0].map(() => new Int32Array(bits.length));
    // The bits in use in each packed word. A word of the state goes into the first that has room.
    const used = [0];
    for (const [word, count] of bits.entries()) {
      let target = used.findIndex((taken) => taken + count <= 32);
      if (target < 0) target = used.push(0) - 1;
      this.targets[word] = target;
      this.shifts[word] = count === 0 ? 0 : used[target];
      this.masks[word] = 2 ** count - 1;
      used[target] += count;
    }
    this.size = used.length;
  }

  /** False if some word needs more bits. */
  pack(state: Int32Array, into: Int32Array): boolean {
    const { targets, shifts, masks } = this;
    let excess = 0;
    for (let target = 0; target < this.size; target++) into[target] = 0;
    for (let word = 0; word < targets.length; word++) {
      into[targets[word]] |= state[word] << shifts[word];
      excess |= state[word] & ~masks[word];
    }
    return excess === 0;
  }

  /** Turns the packed form of `before` into that of `state`. It is faster than `pack` when few words differ. */
  update(before: Int32Array, state: Int32Array, packed: Int32Array, start: number): boolean {
    for (let word = 0; word < before.length; word++) {
      const changed = state[word] ^ before[word];
      if (changed === 0) continue;
      if ((changed & ~this.masks[word]) !== 0) return false;
      packed[start + this.targets[word]] ^= changed << this.shifts[word];
    }
    return true;
  }

  unpack(from: Int32Array, start: number, into: Int32Array): Int32Array {
    const { targets, shifts, masks } = this;
    for (let word = 0; word < targets.length; word++) {
      into[word] = (from[start + targets[word]] >>> shifts[word]) & masks[word];
    }
    return into;
  }

  /** Large words of one width usually number the same kind of thing, so they widen together, which saves repacking. */
  widenedFor(state: Int32Array): Packing {
    const needed = this.bits.map((count, word) => Math.max(count, 4 * Math.ceil((32 - Math.clz32(state[word])) / 4)));
    const outgrown = this.bits.filter((count, word) => count >= 8 && needed[word] > count);
    return new Packing(needed.map((count) => (outgrown.includes(count) ? count + 4 : count)));
  }
}
