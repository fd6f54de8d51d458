import { epochOf } from '../../../shared/stack/fence.ts';

/** Where the counter's value is kept. */
export interface CounterCell {
  value(): number;
  store(value: number): void;
}

export function cellInMemory(initial = 0): CounterCell {
  let kept = initial;
  return {
    value: () => kept,
    store: (value) => {
      kept = value;
    },
  };
}

/** The shared resource as the coordinator serves it. Null is a refusal. */
export class FencedCounter {
  epoch = 0;
  /** An engine replaces this with a file if its nodes also use the counter directly. */
  cell: CounterCell = cellInMemory();
  private highest = { token: Number.NEGATIVE_INFINITY, epoch: 0 };

  constructor(private readonly fencing: boolean) {}

  get value(): number {
    return this.cell.value();
  }

  /**
   * Reading admits a thread to the section, so a grant of an epoch that is over never becomes an entry. A token must
   * guard the read too. Otherwise a stale holder's write could arrive between the next holder's read and its write.
   */
  read(fence: number, token?: number): number | null | 'stale-token' {
    if (epochOf(fence) < this.epoch) return null;
    return this.admits(token) ? this.value : 'stale-token';
  }

  write(fence: number, value: number, token?: number): number | null {
    if ((this.fencing && epochOf(fence) < this.epoch) || !this.admits(token)) return null;
    this.cell.store(value);
    return value;
  }

  private admits(token: number | undefined): boolean {
    if (token === undefined) return true;
    const { highest, epoch } = this;
    // After a regrouping the protocol starts afresh, and so do its tokens.
    if (highest.epoch === epoch && token < highest.token) return !this.fencing;
    this.highest = { token, epoch };
    return true;
  }
}
