// Turns events into the arrows, spans and marks that a space-time diagram draws.
import type {
  ClockEvent,
  LinkFaultEvent,
  ReceiveEvent,
  SendEvent,
  TimerEvent,
  TraceEvent,
} from '../../../shared/trace/events.ts';
import { formatMs, formatNumber } from '../../../shared/util/format.ts';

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
  /** An overrun is the part of a section that comes after the last of its node's leases has expired. */
  kind: 'waiting' | 'inside' | 'overrun' | 'lease' | 'own-lease' | 'paused' | 'evicted' | 'dead' | 'fault';
  node: number;
  /** Leases that run at the same time lie in different rows. */
  row?: number;
  text: string;
  start: Moment;
  end: Moment | null;
}

export interface Mark {
  kind: 'regenerated' | 'note' | 'lost' | 'clock' | 'server' | 'epoch' | 'stall' | 'violation';
  node: number;
  text: string;
  at: Moment;
}

export interface TimelineStep {
  event: TraceEvent;
  at: Moment;
  /** The message that a send, a receipt or a link fault concerns. */
  arrow?: Arrow;
}

/** A running timer whose name begins with "lease". */
interface Lease {
  span: Span;
  /** The node that set the timer, which need not be the lease's holder. */
  owner: number;
  dueUs: number;
}

export class Timeline {
  steps: TimelineStep[] = [];
  arrows: Arrow[] = [];
  spans: Span[] = [];
  marks: Mark[] = [];
  /** The most leases that one node has had at a time. */
  leaseRows = 0;
  private lastStep: number;
  private readonly byId = new Map<string, Arrow>();
  private readonly open = new Map<string, Span>();
  private readonly leases = new Map<string, Lease>();
  /** The nodes whose last lease has expired since they last asked. */
  private readonly expired = new Set<number>();

  constructor(opening: TraceEvent[], first: number) {
    this.lastStep = first - opening.length;
    this.add(opening);
    this.steps = [];
    this.marks = [];
  }

  add(events: TraceEvent[]): void {
    for (const event of events) {
      const at = { us: event.atUs, step: ++this.lastStep };
      this.expireWhilePaused(at);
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
    if (event.kind === 'mishap') return this.applyLinkFault(event, at);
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

  private applyLinkFault({ from, id, what }: LinkFaultEvent, at: Moment): Arrow | undefined {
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
        if (this.expired.has(node) && !this.isInside(node)) this.expired.delete(node);
        return this.begin(`${node} thread ${event.thread}`, 'waiting', node, at, '');
      case 'enter':
        this.begin(
          `${node} thread ${event.thread}`,
          'inside',
          node,
          at,
          event.token === undefined ? '' : `token ${event.token}`,
        );
        return this.noteOverrun(node, at);
      case 'lost':
      case 'exit':
      case 'thread-down':
        if (event.kind === 'lost') this.marks.push({ kind: 'lost', node, at, text: '' });
        if (event.kind === 'exit' && event.refused) this.marks.push({ kind: 'note', node, at, text: 'write refused' });
        this.end(`${node} overrun`, at);
        return this.end(`${node} thread ${event.thread}`, at);
      case 'timer':
        return this.changeLease(event, at);
      case 'clock':
        return void this.marks.push({ kind: 'clock', node, at, text: describeClock(event) });
      case 'client':
        return void this.marks.push({
          kind: 'note',
          node,
          at,
          text: event.what === 'lost' ? 'told that the lock is lost' : event.what.replace('-', ' '),
        });
      case 'server':
        return void this.marks.push({
          kind: node < 0 ? 'server' : 'note',
          node,
          at,
          text: `${node < 0 ? '' : 'link to '}${event.server} ${event.what}`,
        });
      case 'pause':
        return this.begin(`${node} process`, 'paused', node, at);
      case 'down':
        for (const key of this.open.keys()) if (key.startsWith(`${node} `)) this.end(key, at);
        for (const [key, { owner }] of this.leases) if (owner === node) this.endLease(key, at, false);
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

  /** A timer such as "lease n2" is drawn beside the section of n2, whichever node has set it. */
  private changeLease({ node: owner, name, action, ms }: TimerEvent, at: Moment): void {
    if (!name.startsWith('lease')) return;
    const key = `${owner} ${name}`;
    this.endLease(key, at, action === 'fire');
    if (action !== 'set') return;
    const holder = /\bn(\d+)\b/.exec(name)?.[1];
    const node = Number(holder ?? owner);
    const usedRows = this.leasesOf(node).map(({ row }) => row);
    let row = 0;
    while (usedRows.includes(row)) row++;
    this.leaseRows = Math.max(this.leaseRows, row + 1);
    const span: Span = {
      kind: holder === undefined ? 'own-lease' : 'lease',
      node,
      row,
      text: '',
      start: at,
      end: null,
    };
    this.spans.push(span);
    this.leases.set(key, { span, owner, dueUs: at.us + ms * 1000 });
    this.expired.delete(node);
    this.end(`${node} overrun`, at);
  }

  private endLease(key: string, at: Moment, hasExpired: boolean): void {
    const span = this.leases.get(key)?.span;
    if (span === undefined) return;
    span.end = at;
    this.leases.delete(key);
    if (!hasExpired || this.leasesOf(span.node).length > 0) return;
    this.expired.add(span.node);
    this.noteOverrun(span.node, at);
  }

  /** A paused node's timer fires late, but its lease runs out on time. */
  private expireWhilePaused({ us, step }: Moment): void {
    const overdue = [...this.leases].filter(
      ([, { owner, dueUs }]) => dueUs <= us && this.open.get(`${owner} process`)?.kind === 'paused',
    );
    for (const [key, { dueUs }] of overdue) this.endLease(key, { us: dueUs, step: step - 0.5 }, true);
  }

  private noteOverrun(node: number, at: Moment): void {
    if (this.expired.has(node) && this.isInside(node)) this.begin(`${node} overrun`, 'overrun', node, at, '');
  }

  private leasesOf(node: number): Span[] {
    return [...this.leases.values()].flatMap(({ span }) => (span.node === node ? span : []));
  }

  private isInside(node: number): boolean {
    return [...this.open.values()].some((span) => span.node === node && span.kind === 'inside');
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

export function describeClock({ jumpMs, drift }: ClockEvent): string {
  if (jumpMs !== 0) return `clock jumps ${jumpMs > 0 ? 'ahead' : 'back'} by ${formatMs(Math.abs(jumpMs))}`;
  if (drift === 0) return 'clock runs at the true rate';
  return `clock runs ${formatNumber(100 * Math.abs(drift))}% ${drift > 0 ? 'fast' : 'slow'}`;
}

/** How far along its way a message is, from 0 to 1. One that is overdue waits just short of its goal. */
export function progressOf({ start, end, fate }: Arrow, nowUs: number, usualUs: number): number {
  if (fate === 'delivered' && end) return (nowUs - start.us) / Math.max(1, end.us - start.us);
  const share = (nowUs - start.us) / Math.max(1, usualUs);
  return Math.min(share, { flying: 0.85, held: 0.3, lost: 0.6, delivered: 1 }[fate]);
}
