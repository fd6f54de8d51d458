// Events in, shapes out: what a space-time diagram draws, live or saved.
import type { LinkFaultEvent, ReceiveEvent, SendEvent, TraceEvent } from '../../../../shared/trace/events.ts';

/** When something happened: by the clock, and by its number among the events, from 1. */
export interface Moment {
  us: number;
  step: number;
}

export interface Arrow {
  message: SendEvent;
  start: Moment;
  end: Moment | null;
  fate: 'flying' | 'held' | 'delivered' | 'lost';
}

export interface Span {
  kind: 'waiting' | 'inside' | 'paused' | 'evicted' | 'dead' | 'fault';
  node: number;
  text: string;
  start: Moment;
  end: Moment | null;
}

export interface Mark {
  kind: 'regenerated' | 'note' | 'epoch' | 'stall' | 'violation';
  node: number;
  text: string;
  at: Moment;
}

export interface TimelineStep {
  event: TraceEvent;
  at: Moment;
  /** The message that a send, a receipt or a mishap concerns. */
  arrow?: Arrow;
}

export class Timeline {
  steps: TimelineStep[] = [];
  arrows: Arrow[] = [];
  spans: Span[] = [];
  marks: Mark[] = [];
  private lastStep: number;
  private readonly byId = new Map<string, Arrow>();
  private readonly open = new Map<string, Span>();

  constructor(opening: TraceEvent[], first: number) {
    this.lastStep = first - opening.length;
    this.add(opening);
    this.steps = [];
    this.marks = [];
  }

  add(events: TraceEvent[]): void {
    for (const event of events) {
      const at = { us: event.atUs, step: ++this.lastStep };
      this.steps.push({ event, at, arrow: this.draw(event, at) });
    }
  }

  /** Forgets all but about that many of the latest events. */
  trim(kept: number): void {
    if (this.steps.length < 1.5 * kept) return;
    this.steps = this.steps.slice(-kept);
    const first = this.steps[0].at.step;
    this.spans = this.spans.filter(({ end }) => end === null || end.step >= first);
    this.marks = this.marks.filter(({ at }) => at.step >= first);
    this.arrows = this.arrows.filter(({ end }) => end === null || end.step >= first).slice(-kept);
    this.byId.clear();
    for (const arrow of this.arrows) this.byId.set(`${arrow.message.node} ${arrow.message.id}`, arrow);
  }

  private draw(event: TraceEvent, at: Moment): Arrow | undefined {
    if (event.kind === 'receive') return this.receive(event, at);
    if (event.kind === 'mishap') return this.mishap(event, at);
    if (event.kind === 'send') {
      const arrow: Arrow = { message: event, start: at, end: null, fate: 'flying' };
      this.arrows.push(arrow);
      this.byId.set(`${event.node} ${event.id}`, arrow);
      return arrow;
    }
    this.change(event, at);
    return undefined;
  }

  private receive({ from, id }: ReceiveEvent, at: Moment): Arrow | undefined {
    const arrow = this.byId.get(`${from} ${id}`);
    if (arrow?.fate !== 'delivered') return arrow && Object.assign(arrow, { end: at, fate: 'delivered' });
    const copy = { ...arrow, end: at };
    this.arrows.push(copy);
    return copy;
  }

  private mishap({ from, id, what }: LinkFaultEvent, at: Moment): Arrow | undefined {
    const arrow = this.byId.get(`${from} ${id}`);
    if (arrow === undefined || arrow.fate === 'delivered') return arrow;
    if (what === 'dropped') Object.assign(arrow, { end: at, fate: 'lost' });
    if (what === 'held' || what === 'released') arrow.fate = what === 'held' ? 'held' : 'flying';
    return arrow;
  }

  private change(event: TraceEvent, at: Moment): void {
    const { node } = event;
    switch (event.kind) {
      case 'request':
      case 'enter':
        return this.begin(`${node} thread ${event.thread}`, event.kind === 'enter' ? 'inside' : 'waiting', node, at);
      case 'exit':
      case 'thread-down':
        return this.end(`${node} thread ${event.thread}`, at);
      case 'pause':
        return this.begin(`${node} process`, 'paused', node, at);
      case 'down':
        for (const key of this.open.keys()) if (key.startsWith(`${node} `)) this.end(key, at);
        this.lose(({ to }) => to === node, at);
        return this.begin(`${node} process`, 'dead', node, at);
      case 'up':
        if (event.incarnation > 0) this.lose((message) => message.node === node || message.to === node, at);
        return this.end(`${node} process`, at);
      case 'resume':
        return this.end(`${node} process`, at);
      case 'fault':
        if (!event.active) return this.end(`fault ${event.fault}`, at);
        return this.begin(`fault ${event.fault}`, 'fault', node, at, event.text);
      case 'epoch':
        for (const member of event.members) this.end(`${member} membership`, at);
        for (const { node, cause } of event.evicted)
          if (cause !== 'dead') this.begin(`${node} membership`, 'evicted', node, at);
        return void this.marks.push({ kind: 'epoch', node, at, text: `epoch ${event.epoch}` });
      case 'regenerated':
        return void this.marks.push({ kind: 'regenerated', node, at, text: `${event.token} regenerated` });
      case 'note':
        return void this.marks.push({ kind: 'note', node, at, text: event.text });
      case 'stall':
        return void this.marks.push({ kind: 'stall', node, at, text: 'stall' });
    }
  }

  /** No event tells of a message that dies with a process. Should it arrive after all, its receipt corrects this. */
  private lose(isAffected: (message: SendEvent) => boolean, at: Moment): void {
    for (const arrow of this.arrows) {
      if (arrow.fate === 'flying' && isAffected(arrow.message)) Object.assign(arrow, { end: at, fate: 'lost' });
    }
  }

  private begin(key: string, kind: Span['kind'], node: number, start: Moment, text: string = kind): void {
    this.end(key, start);
    const span: Span = { kind, node, text, start, end: null };
    this.spans.push(span);
    this.open.set(key, span);
  }

  private end(key: string, at: Moment): void {
    const span = this.open.get(key);
    if (span) span.end = at;
    this.open.delete(key);
  }
}

/** How far along its way a message is, from 0 to 1. One that is overdue waits just short of its goal. */
export function progressOf({ start, end, fate }: Arrow, nowUs: number, usualUs: number): number {
  if (fate === 'delivered' && end) return (nowUs - start.us) / Math.max(1, end.us - start.us);
  const share = (nowUs - start.us) / Math.max(1, usualUs);
  return Math.min(share, { flying: 0.85, held: 0.3, lost: 0.6, delivered: 1 }[fate]);
}
