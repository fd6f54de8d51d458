// Gives any protocol links that deliver each message once and in order. It uses sequence numbers, cumulative
// acknowledgements and back-off.

import type { TypedMessage } from '../protocols/protocol.ts';
import { copyPlain } from '../util/plain-data.ts';
import { type Layer, type LayerPort, type NodeView, recoveryTimerPrefix } from './layer.ts';

/** It keeps the type of its body, so a fault that selects a type hits the retransmissions too. */
interface Data extends TypedMessage {
  /** The sender's incarnation. A restarted node numbers from 0 again, and must not be taken for a duplicate. */
  life: number;
  /** The sender's oldest unacknowledged number, from which a restarted receiver carries on. */
  base: number;
  seq: number;
  body: TypedMessage;
}

interface Ack {
  type: 'ack';
  life: number;
  /** Everything below this has been delivered. */
  next: number;
}

interface Link {
  base: number;
  unacknowledged: TypedMessage[];
  /** Time-outs since the last acknowledged message, up to `suspectAfter`. */
  timeouts: number;
  peerIncarnation: number;
  expected: number;
  /** Messages that arrived ahead of their turn, by sequence number. */
  early: Record<number, TypedMessage>;
}

interface Saved {
  links: (Link | null)[];
  above: unknown;
}

export interface RetransmitOptions {
  incarnation: number;
  resendMs: number;
}

const timerPrefix = `${recoveryTimerPrefix}resend:`;
const resendWindow = 32;
const suspectAfter = 6;
export const maxBackOff = 4;

/** The first time-out. Larger clusters answer later on one machine, and needless copies would slow them further. */
export function resendMsFor(count: number, latencyMs: number): number {
  return 10 + 2 * count + 2.5 * latencyMs;
}

/** The peer to which a timer of this name retransmits, if it is such a timer. */
export function resendPeer(timer: string): number | undefined {
  return timer.startsWith(timerPrefix) ? Number(timer.slice(timerPrefix.length)) : undefined;
}

/** Whether a frame of this layer carries a message of the protocol, and not an acknowledgement. */
export function isData(frame: object): frame is Data {
  return 'body' in frame;
}

export class RetransmitLayer implements Layer<Saved> {
  private links: (Link | null)[];
  private readonly above: Layer;

  constructor(
    createAbove: (port: LayerPort) => Layer,
    private readonly below: LayerPort,
    private readonly options: RetransmitOptions,
  ) {
    this.links = new Array<Link | null>(below.count).fill(null);
    this.above = createAbove({ ...below, transmit: (to, message) => this.send(to, message) });
  }

  /** Whether some peer has ignored several retransmissions in a row. */
  get suspectsPeer(): boolean {
    return this.links.some((link) => link?.timeouts === suspectAfter);
  }

  start(): void {
    this.above.start();
  }

  request(): void {
    this.above.request();
  }

  release(): void {
    this.above.release();
  }

  receive(from: number, message: TypedMessage): void {
    if (isData(message)) this.receiveData(from, message);
    else this.receiveAck(from, message as Ack);
  }

  timer(name: string): void {
    const to = resendPeer(name);
    if (to === undefined) return this.above.timer(name);
    const link = this.link(to);
    link.timeouts = Math.min(link.timeouts + 1, suspectAfter);
    const count = Math.min(link.unacknowledged.length, resendWindow);
    for (let index = 0; index < count; index++) this.transmit(to, link, index, true);
    this.arm(to, link);
  }

  view(): NodeView {
    return this.above.view();
  }

  protocolState(): unknown {
    return this.above.protocolState();
  }

  save(): Saved {
    return { links: this.links, above: this.above.save() };
  }

  load(saved: Saved): void {
    this.links = saved.links;
    this.above.load(saved.above);
  }

  private link(peer: number): Link {
    this.links[peer] ??= { base: 0, unacknowledged: [], timeouts: 0, peerIncarnation: 0, expected: 0, early: {} };
    return this.links[peer];
  }

  private send(to: number, body: TypedMessage): void {
    const link = this.link(to);
    link.unacknowledged.push(body);
    this.transmit(to, link, link.unacknowledged.length - 1, false);
    if (link.unacknowledged.length === 1) this.arm(to, link);
  }

  private transmit(to: number, { base, unacknowledged }: Link, index: number, again: boolean): void {
    const body = copyPlain(unacknowledged[index]);
    const data: Data = { type: body.type, life: this.options.incarnation, base, seq: base + index, body };
    this.below.transmit(to, data, again);
  }

  private arm(to: number, link: Link): void {
    if (link.unacknowledged.length === 0) this.below.clearTimer(timerPrefix + to);
    else this.below.setTimer(timerPrefix + to, this.options.resendMs * Math.min(2 ** link.timeouts, maxBackOff));
  }

  private receiveData(from: number, { life, base, seq, body }: Data): void {
    const link = this.link(from);
    if (life < link.peerIncarnation) return;
    if (life > link.peerIncarnation) Object.assign(link, { peerIncarnation: life, expected: 0, early: {} });
    link.expected = Math.max(link.expected, base);
    if (seq >= link.expected) link.early[seq] = body;
    const due: TypedMessage[] = [];
    for (; link.expected in link.early; link.expected++) {
      due.push(link.early[link.expected]);
      delete link.early[link.expected];
    }
    const ack: Ack = { type: 'ack', life, next: link.expected };
    this.below.transmit(from, ack, true);
    for (const message of due) this.above.receive(from, message);
  }

  private receiveAck(from: number, { life, next }: Ack): void {
    const link = this.link(from);
    if (life !== this.options.incarnation || !(next > link.base)) return;
    link.base += link.unacknowledged.splice(0, next - link.base).length;
    link.timeouts = 0;
    this.arm(from, link);
  }
}
