// Who sits where: agents join, fall silent, come back and leave.
import type { WebSocket } from 'ws';
import type * as z from 'zod';
import { counted, nodeName } from '../../../shared/words.ts';
import { beatMs, Channel } from './channel.ts';
import { Guest } from './guest.ts';
import type { Hello } from './handshake.ts';
import type { Logbook } from './logbook.ts';
import type { FromAgent, FromMember, ToAgent } from './messages.ts';
import type { ReceptionHost } from './reception.ts';
import { type Seat, seatFor } from './seat.ts';

export interface GuestListHost {
  joined(seat: Seat): void;
  heard(seat: Seat, incarnation: number, says: FromMember): void;
  returned(): void;
  /** The seat has no guest any more. `how` continues a sentence that begins with its name. */
  left(seat: Seat, how: string): void;
}

export class GuestList implements ReceptionHost {
  private readonly beating = setInterval(() => this.beat(), beatMs).unref();
  private onLeaving: (() => void) | null = null;

  constructor(
    private readonly seats: readonly Seat[],
    private readonly schema: z.ZodType<FromAgent>,
    private readonly lostAfterMs: number,
    private readonly logbook: Logbook,
    private readonly host: GuestListHost,
  ) {}

  admit(hello: Hello): ReturnType<ReceptionHost['admit']> {
    const { seats } = this;
    const known = seats.find(({ guest }) => guest?.hello.session === hello.session);
    if (known !== undefined) {
      return (socket) => {
        known.guest?.channel.attach(socket);
        this.logbook.note(`${known.name} is back in touch`);
        this.host.returned();
      };
    }
    if (this.onLeaving !== null) return { kind: 'wait' };
    if (hello.resumes) return { kind: 'forgotten' };
    const seat = seatFor(seats, hello);
    if (seat !== undefined) return (socket) => this.seat(seat, hello, socket);
    if (!seats.every(({ guest }) => guest?.channel.isLinked)) return { kind: 'wait' };
    return { kind: 'refused', reason: `the cluster already has its ${counted(seats.length, 'node')}` };
  }

  refused(text: string): void {
    this.logbook.note(text);
  }

  dismiss(seat: Seat, how: string): void {
    if (seat.guest === null) return;
    seat.guest.channel.close();
    seat.guest = null;
    if (this.onLeaving !== null) return this.onLeaving();
    this.logbook.note(`${seat.name} ${how}`);
    this.host.left(seat, how);
  }

  /** Tells the guests that the run is over, and waits for the last words of those that `canAnswer`. */
  async end(hasRun: boolean, waitMs: number, canAnswer: (seat: Seat) => boolean): Promise<void> {
    clearInterval(this.beating);
    let overdue: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      overdue = setTimeout(resolve, waitMs);
      this.onLeaving = () => this.seats.some((seat) => seat.guest?.channel.isLinked && canAnswer(seat)) || resolve();
      for (const { guest } of this.seats) guest?.channel.send({ kind: 'end', hasRun });
      this.onLeaving();
    });
    clearTimeout(overdue);
    for (const seat of this.seats) this.dismiss(seat, '');
  }

  private seat(seat: Seat, hello: Hello, socket: WebSocket): void {
    const channel = new Channel<FromAgent, ToAgent>(this.schema, {
      receive: (message) => this.receive(seat, message),
      broke: (reason) => {
        // Without a member there is nothing to keep for it.
        if (seat.state === 'vacant' || this.onLeaving !== null) this.dismiss(seat, `has gone: ${reason}`);
        else this.logbook.note(`${seat.name} is out of touch: ${reason}`);
      },
      failed: (reason) => this.dismiss(seat, `was expelled for ${reason}`),
    });
    seat.guest = new Guest(hello, channel);
    seat.host = hello.host;
    channel.attach(socket);
    this.logbook.note(`${seat.name} has joined`);
    this.host.joined(seat);
  }

  private receive(seat: Seat, message: FromAgent): void {
    switch (message.kind) {
      case 'member':
        return this.host.heard(seat, message.incarnation, message.says);
      case 'output':
        return this.logbook.append(`${nodeName(seat.id)}.${message.file}`, message.text);
      case 'time':
        return seat.guest?.toldTime(message.askedMs, message.nowMs);
      case 'leaving':
        return this.dismiss(seat, 'has left, since its `mutexlab node` was stopped');
    }
  }

  private beat(): void {
    for (const seat of this.seats) {
      const channel = seat.guest?.channel;
      if (channel === undefined) continue;
      // A paused container cannot answer.
      if (seat.isPaused) channel.silentBeats = 0;
      channel.beat();
      if (channel.silentBeats * beatMs >= this.lostAfterMs) {
        this.dismiss(seat, `was out of touch for ${this.lostAfterMs / 1000} s, and counts as dead`);
      }
    }
  }
}
