import { AtomicsWord } from '../../node/memory/atomics/atomics-memory.ts';
import type { WordOptions } from '../../node/memory/core/memory.ts';

export interface WordObserver {
  beforeStep(word: InstrumentedWord): void;
  afterWrite(): void;
  beforeSleep(word: InstrumentedWord, value: number): void;
  afterSleep(): void;
}

/** A real word that tells a watcher of each use. */
export class InstrumentedWord extends AtomicsWord {
  constructor(
    cells: Int32Array,
    index: number,
    private readonly name: string,
    private readonly options: WordOptions,
    private readonly watcher: WordObserver,
  ) {
    super(cells, index, options.initial ?? 0);
  }

  describe(value: number): string {
    return `${this.name} = ${this.options.show?.(value) ?? value}`;
  }

  override load(): number {
    this.watcher.beforeStep(this);
    return super.load();
  }

  override store(value: number): void {
    this.watcher.beforeStep(this);
    super.store(value);
    this.watcher.afterWrite();
  }

  override exchange(value: number): number {
    this.watcher.beforeStep(this);
    return this.written(super.exchange(value));
  }

  override add(amount: number): number {
    this.watcher.beforeStep(this);
    return this.written(super.add(amount));
  }

  override compareExchange(expected: number, value: number): number {
    this.watcher.beforeStep(this);
    const old = super.compareExchange(expected, value);
    return old === expected ? this.written(old) : old;
  }

  override wait(expected: number, timeoutMs?: number): void {
    this.watcher.beforeSleep(this, expected);
    super.wait(expected, timeoutMs);
    this.watcher.afterSleep();
  }

  private written(old: number): number {
    this.watcher.afterWrite();
    return old;
  }
}
