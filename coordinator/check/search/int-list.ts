/** A growing list of 32-bit integers, outside the JavaScript heap. */
export class IntList {
  /** Valid below `length`. It is replaced as the list grows. */
  items: Int32Array = new Int32Array(1024);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) this.reserve(1);
    this.items[this.length++] = value;
  }

  reserve(more: number): void {
    if (this.length + more <= this.items.length) return;
    const larger = new Int32Array(Math.ceil(1.5 * (this.length + more)));
    larger.set(this.items);
    this.items = larger;
  }
}
