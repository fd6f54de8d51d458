/**
 * One end of a two-way stream whose items arrive once and in order, although the socket under it may be replaced.
 * Items are numbered by counting them from 0. Each is kept until the other end acknowledges it, and those still kept
 * are sent again on the next socket. The caller decides how numbers and acknowledgements travel.
 */
export class ReliableStream<Item> {
  /** How many of the other end's items have arrived. Sending this number acknowledges them. */
  received = 0;
  private acknowledged = 0;
  private readonly unacknowledged: Item[] = [];
  /** How many of the unacknowledged items have been given to the present socket. */
  private written = 0;

  /** The number of the item that `takeUnsent` gives next. */
  get nextNumber(): number {
    return this.acknowledged + this.written;
  }

  get hasUnsent(): boolean {
    return this.written < this.unacknowledged.length;
  }

  add(item: Item): void {
    this.unacknowledged.push(item);
  }

  /** Call it only if `hasUnsent`. */
  takeUnsent(): Item {
    return this.unacknowledged[this.written++];
  }

  /** Call it for a new socket. The old one may have lost any item that was not acknowledged. */
  rewind(): void {
    this.written = 0;
  }

  /** The other end has received `count` items in all. Gives those that are no longer kept, or null if that cannot be. */
  acknowledge(count: number): Item[] | null {
    const fresh = count - this.acknowledged;
    if (!(fresh >= 0 && fresh <= this.unacknowledged.length)) return null;
    this.acknowledged = count;
    this.written = Math.max(0, this.written - fresh);
    return this.unacknowledged.splice(0, fresh);
  }

  /** Whether items that begin at this number would leave out one that has not arrived. */
  leavesGap(number: number): boolean {
    return number > this.received;
  }

  /** Counts an item that has arrived. It returns false for one that had arrived before. */
  accept(number: number): boolean {
    if (number < this.received) return false;
    this.received = number + 1;
    return true;
  }
}
