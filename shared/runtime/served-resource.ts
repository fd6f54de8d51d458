import type { NodeMessage } from '../control/control-messages.ts';
import type { Resource } from './workload.ts';

/** The counter as the coordinator serves it, where checking a fence and writing are one step. */
export class ServedResource implements Resource {
  private tickets = 0;
  private readonly waiting = new Map<number, (value: number | null) => void>();

  constructor(private readonly report: (report: NodeMessage) => void) {}

  read(fence: number, done: (value: number | null) => void): void {
    this.waiting.set(++this.tickets, done);
    this.report({ kind: 'read', ticket: this.tickets, fence });
  }

  write(fence: number, value: number, done: (value: number | null) => void): void {
    this.waiting.set(++this.tickets, done);
    this.report({ kind: 'write', ticket: this.tickets, fence, value });
  }

  answer(ticket: number, value: number | null): void {
    const done = this.waiting.get(ticket);
    this.waiting.delete(ticket);
    done?.(value);
  }
}
