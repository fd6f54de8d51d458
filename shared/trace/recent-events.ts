// The latest events of a trace, in bounded memory, with enough of the past to draw them.

import type { SendEvent, TraceEvent } from './events.ts';
import { InFlight } from './in-flight.ts';

/** A part of a trace that can be drawn by itself. */
export interface TraceSlice {
  /** Earlier events that are still in force at its start: open sections, faults that are on, messages on their way. */
  opening: TraceEvent[];
  /** The place of its first event in the whole trace. */
  first: number;
  events: TraceEvent[];
}

const maxFlying = 2000;
const maxTextLength = 200;

/** The events that have begun something which has not yet ended. */
export class OpenEvents {
  private readonly states = new Map<string, TraceEvent>();
  /** A thread's request or entry. The keys are numbers, because these events are frequent. */
  private readonly threads = new Map<number, TraceEvent>();
  private readonly flying = new InFlight<SendEvent>();

  constructor(private readonly nodes: number) {}

  get events(): TraceEvent[] {
    return [...this.states.values(), ...this.threads.values(), ...this.messages()];
  }

  observe(event: TraceEvent): void {
    const { states, threads, flying, nodes } = this;
    switch (event.kind) {
      case 'send':
        if (flying.count >= maxFlying) this.forgetOldestMessages();
        return flying.sent(event, event);
      case 'receive':
        return void flying.received(event);
      case 'mishap':
        return flying.mishap(event);
      case 'request':
      case 'enter':
        return void threads.set(event.thread * nodes + event.node, event);
      case 'exit':
      case 'lost':
      case 'thread-down':
        return void threads.delete(event.thread * nodes + event.node);
      case 'down':
        for (const [key, { node }] of threads) if (node === event.node) threads.delete(key);
        for (const [key, { kind, node }] of states) if (kind === 'timer' && node === event.node) states.delete(key);
        return void states.set(`node ${event.node}`, event);
      case 'pause':
        return void states.set(`node ${event.node}`, event);
      case 'up':
        flying.forget(({ to }) => to === event.node);
        return void states.delete(`node ${event.node}`);
      case 'resume':
        return void states.delete(`node ${event.node}`);
      case 'fault':
        return void (event.active ? states.set(`fault ${event.fault}`, event) : states.delete(`fault ${event.fault}`));
      case 'timer': {
        const key = `timer ${event.node} ${event.name}`;
        return void (event.action === 'set' ? states.set(key, event) : states.delete(key));
      }
      case 'clock':
        return void states.set(`clock ${event.node}`, event);
      case 'epoch':
        return void states.set('epoch', event);
    }
  }

  private messages(): SendEvent[] {
    return this.flying.values().sort((a, b) => a.atUs - b.atUs);
  }

  /** It forgets half of them at once, because finding the oldest takes a pass over all. */
  private forgetOldestMessages(): void {
    const oldest = new Set(this.messages().slice(0, maxFlying / 2));
    this.flying.forget((message) => oldest.has(message));
  }
}

export class RecentEvents {
  /** How many events have been added. */
  count = 0;
  private readonly ring: TraceEvent[] = [];
  private readonly before: OpenEvents;

  constructor(
    nodes: number,
    private readonly capacity: number,
  ) {
    this.before = new OpenEvents(nodes);
  }

  add(event: TraceEvent): void {
    const slot = this.count++ % this.capacity;
    if (this.count > this.capacity) this.before.observe(this.ring[slot]);
    this.ring[slot] = trimmed(event);
  }

  /** The events from that place in the trace on, or null if some of them are gone. */
  since(place: number): TraceEvent[] | null {
    if (place < this.count - this.capacity) return null;
    return Array.from({ length: this.count - place }, (_, index) => this.ring[(place + index) % this.capacity]);
  }

  slice(): TraceSlice {
    const first = Math.max(0, this.count - this.capacity);
    return { opening: this.before.events, first, events: this.since(first) ?? [] };
  }
}

/** Leaves out what can be large and is not drawn. */
export function trimmed(event: TraceEvent): TraceEvent {
  if (event.kind === 'stall') return { ...event, statuses: [] };
  if (event.kind !== 'note' || event.text.length <= maxTextLength) return event;
  return { ...event, text: `${event.text.slice(0, maxTextLength)}…` };
}
