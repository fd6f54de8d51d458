import { AtomicsWord } from '../../node/memory/atomics/atomics-memory.ts';
import type { WordOptions } from '../../node/memory/core/memory.ts';
import type { PlainStores } from './plain-stores.ts';

export interface WordObserver {
  /** It is present if a store is an ordinary write, which the processor may keep in its store buffer. */
  readonly plainStores: PlainStores | undefined;
  beforeStep(word: InstrumentedWord): void;
  afterWrite(changes: boolean): void;
  beforeSleep(word: InstrumentedWord, value: number): void;
  afterSleep(): void;
}

/** A real word that tells an observer of each use. */
export class InstrumentedWord extends AtomicsWord {
  constructor(
    cells: Int32Array,
    index: number,
    private readonly name: string,
    private readonly options: WordOptions,
    private readonly observer: WordObserver,
  ) {
    super(cells, index, options.initial ?? 0);
  }

  describe(value: number): string {
    return `${this.name} = ${this.options.show?.(value) ?? value}`;
  }

  override load(): number {
    this.observer.beforeStep(this);
    return super.load();
  }

  override store(value: number): void {
    this.observer.beforeStep(this);
    const { plainStores } = this.observer;
    if (plainStores) plainStores.store(this.cells, this.index, value - this.initial);
    else super.store(value);
    this.observer.afterWrite(true);
  }

  override exchange(value: number): number {
    this.observer.beforeStep(this);
    return this.written(super.exchange(value), value);
  }

  override add(amount: number): number {
    this.observer.beforeStep(this);
    const old = super.add(amount);
    return this.written(old, old + amount);
  }

  override compareExchange(expected: number, value: number): number {
    this.observer.beforeStep(this);
    const old = super.compareExchange(expected, value);
    return old === expected ? this.written(old, value) : old;
  }

  override wait(expected: number, timeoutMs?: number): void {
    this.observer.beforeSleep(this, expected);
    super.wait(expected, timeoutMs);
    this.observer.afterSleep();
  }

  private written(old: number, value: number): number {
    this.observer.afterWrite(value !== old);
    return old;
  }
}
