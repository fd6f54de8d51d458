/**
 * A list that outgrows `small` gets room for `large` at once. The system gives a page of memory only when it is first
 * written, so unused room is free, and copying is not.
 */
const lengths = { small: 2 ** 17, large: 2 ** 25 };

function roomFor(needed: number): number {
  return Math.max(2 * needed, needed > lengths.small ? lengths.large : 0);
}

/** A growing list of 32-bit integers, outside the JavaScript heap. */
export class IntList {
  /** Valid below `length`. It is replaced as the list grows. */
  items: Int32Array = new Int32Array(1024);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) this.reserve(1);
    this.items[this.length++] = value;
  }

  append(values: Int32Array, start: number, count: number): void {
    this.reserve(count);
    const { items, length } = this;
    for (let index = 0; index < count; index++) items[length + index] = values[start + index];
    this.length += count;
  }

  reserve(more: number): void {
    const needed = this.length + more;
    if (needed <= this.items.length) return;
    const larger = new Int32Array(roomFor(needed));
    larger.set(this.items.subarray(0, this.length));
    this.items = larger;
  }
}

/** The same for values that are nearly always small. It uses 16 bits for each, until one needs more. */
export class NarrowIntList {
  items: Uint16Array | Int32Array = new Uint16Array(1024);
  length = 0;
  /** The bits that do not fit. */
  private excess = ~0xffff;

  push(value: number): void {
    if (this.length === this.items.length || (value & this.excess) !== 0) this.makeRoomFor(value);
    this.items[this.length++] = value;
  }

  private makeRoomFor(value: number): void {
    if ((value & this.excess) !== 0) this.excess = 0;
    const larger = new (this.excess === 0 ? Int32Array : Uint16Array)(roomFor(this.length + 1));
    larger.set(this.items.subarray(0, this.length));
    this.items = larger;
  }
}
