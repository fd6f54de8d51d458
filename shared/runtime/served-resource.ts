import type { NodeMessage } from '../control/control-messages.ts';
import type { Resource, ResourceAnswer } from './workload.ts';

/** The counter as the coordinator serves it, so that checking a fence or a token and writing are one step. */
export class ServedResource implements Resource {
  private tickets = 0;
  private readonly waiting = new Map<number, (value: ResourceAnswer) => void>();

  constructor(private readonly report: (report: NodeMessage) => void) {}

  read(fence: number, done: (value: ResourceAnswer) => void, token?: number): void {
    this.waiting.set(++this.tickets, done);
    this.report({ kind: 'read', ticket: this.tickets, fence, token });
  }

  write(fence: number, value: number, done: (value: ResourceAnswer) => void, token?: number): void {
    this.waiting.set(++this.tickets, done);
    this.report({ kind: 'write', ticket: this.tickets, fence, value, token });
  }

  answer(ticket: number, value: ResourceAnswer): void {
    const done = this.waiting.get(ticket);
    this.waiting.delete(ticket);
    done?.(value);
  }
}
