import { Interner } from '../search/interner.ts';

export interface BufferedStore {
  cell: number;
  value: number;
}

interface Contents {
  /** The oldest comes first. Under `pso` they are also sorted by cell, as the order between cells means nothing. */
  stores: readonly BufferedStore[];
  /** The cells whose oldest store may reach memory next. */
  flushable: readonly number[];
  appended: Map<number, number>;
  flushed: Map<number, number>;
}

/** Gives a number to each possible content of a thread's store buffers, so that it fits in one word. Empty is 0. */
export class StoreBuffers {
  private readonly contents = new Interner<Contents>();

  constructor(
    private readonly onePerCell: boolean,
    private readonly capacity: number,
  ) {
    this.numberOf([]);
  }

  storesIn(buffer: number): readonly BufferedStore[] {
    return this.contents.values[buffer].stores;
  }

  flushable(buffer: number): readonly number[] {
    return this.contents.values[buffer].flushable;
  }

  /** The value that the buffer's own thread reads, if it has a store to that cell waiting. */
  newest(buffer: number, cell: number): number | undefined {
    return this.storesIn(buffer).findLast((store) => store.cell === cell)?.value;
  }

  oldest(buffer: number, cell: number): number | undefined {
    return this.storesIn(buffer).find((store) => store.cell === cell)?.value;
  }

  hasRoom(buffer: number, cell: number): boolean {
    const stores = this.storesIn(buffer);
    if (stores.length < this.capacity) return true;
    return this.onePerCell && stores.filter((store) => store.cell === cell).length < this.capacity;
  }

  append(buffer: number, cell: number, value: number): number {
    const { stores, appended } = this.contents.values[buffer];
    const key = cell * 2 ** 32 + (value >>> 0);
    if (!appended.has(key)) appended.set(key, this.numberOf([...stores, { cell, value }]));
    return appended.get(key) as number;
  }

  replaceNewest(buffer: number, cell: number, value: number): number {
    const stores = this.storesIn(buffer);
    const index = stores.findLastIndex((store) => store.cell === cell);
    return this.numberOf(stores.with(index, { cell, value }));
  }

  removeOldest(buffer: number, cell: number): number {
    const { stores, flushed } = this.contents.values[buffer];
    if (!flushed.has(cell)) {
      const index = stores.findIndex((store) => store.cell === cell);
      flushed.set(cell, this.numberOf(stores.toSpliced(index, 1)));
    }
    return flushed.get(cell) as number;
  }

  private numberOf(inOrder: BufferedStore[]): number {
    const stores = this.onePerCell ? inOrder.toSorted((a, b) => a.cell - b.cell) : inOrder;
    const cells = stores.map(({ cell }) => cell);
    return this.contents.intern(stores.map(({ cell, value }) => `${cell}=${value}`).join(), () => ({
      stores,
      flushable: this.onePerCell ? [...new Set(cells)] : cells.slice(0, 1),
      appended: new Map(),
      flushed: new Map(),
    }));
  }
}
