// A cluster of nodes that have joined over the network, on whatever hosts.
//
// A node sends nothing to a peer until the coordinator has recorded the trace that leads up to it, and enters and
// leaves the section by asking the coordinator. So records arrive in an order that respects causality, without any
// clock, and a trace that is lost with its host has had no effect on anyone. For the same reason a node is dead, or
// paused, from the moment that the coordinator stops listening to it.
import { generateSecret } from '../../../node/secret.ts';
import { after } from '../../../shared/clock.ts';
import { messageOf, NoVerdictError } from '../../../shared/errors.ts';
import type { Order } from '../../../shared/runtime/control.ts';
import { readDurationMs } from '../../../shared/scenario/values.ts';
import { counted } from '../../../shared/words.ts';
import type { Engine } from '../engine.ts';
import { RealEngine, type RealSetup } from '../real-engine.ts';
import { GuestList } from './guest-list.ts';
import { Logbook } from './logbook.ts';
import { type FromMember, fromAgentSchema, type Strike } from './messages.ts';
import { Reception } from './reception.ts';
import { type RecordReader, recordReader } from './records.ts';
import { Seat } from './seat.ts';
import { type Parcel, packScenario } from './user-files.ts';
import type { MemberCommand, MemberSignal } from './vocabulary.ts';

export interface JoinedOptions {
  secret: string;
  /** Shows the user who comes and goes. */
  say(text: string): void;
  /** How long a node may be out of touch before it counts as dead. */
  lostAfterMs?: number;
}

const stopMs = 5000;

export abstract class JoinedEngine extends RealEngine implements Engine {
  protected readonly seats: Seat[];
  protected readonly guests: GuestList;
  protected readonly reception: Reception;
  private readonly joinMs: number;
  private readonly runId = generateSecret();
  private readonly knownFaults = new Set<number>();
  private readonly readRecord: RecordReader;
  private parcel: Parcel = { scenario: {}, files: {} };
  private hasBegun = false;
  private postponed: (() => void)[] = [];

  constructor(setup: RealSetup, { secret, say, lostAfterMs = 10_000 }: JoinedOptions) {
    super(setup);
    const { nodes, threads, joinTimeout } = setup.plan;
    const bounds = { nodes, threads, faults: this.knownFaults };
    this.joinMs = readDurationMs(joinTimeout);
    this.readRecord = recordReader(bounds);
    this.seats = Array.from({ length: nodes }, (_, id) => new Seat(id));
    this.guests = new GuestList(this.seats, fromAgentSchema(bounds), lostAfterMs, new Logbook(setup.out, say), {
      joined: (seat) => this.guard(() => this.joined(seat)),
      heard: (seat, incarnation, says) => this.guard(() => this.heard(seat, incarnation, says)),
      returned: () => this.answerPostponed(),
      left: (seat, how) => this.guard(() => this.died(seat, `${seat.name} ${how}.`, true)),
    });
    this.reception = new Reception(secret, this.guests);
  }

  abstract canRestart(node: number): boolean;
  /** Makes the reception reachable. */
  protected abstract open(): Promise<void>;
  /** Undoes `open`, however far that has got. */
  protected abstract close(): Promise<void>;
  protected abstract strike(seat: Seat, strike: Strike): Promise<void>;
  /** Has a guest come for a seat that has none. */
  protected abstract summon(seat: Seat): Promise<void>;
  /** Whether its agent is running, as far as our own doings go. */
  protected abstract canAnswer(seat: Seat): boolean;

  order(node: number, order: Order): void {
    const { incarnation } = this.seats[node];
    if (order.kind === 'fault') this.knownFaults.add(order.index);
    if (order.kind === 'kill-thread') this.knownFaults.add(order.fault);
    // Whether an entry breaks exclusion may hang on whether that node is alive. Under `regroup`, its eviction decides.
    if (
      order.kind === 'resource' &&
      this.setup.plan.recovery !== 'regroup' &&
      this.seats.some((seat) => seat.isOutOfTouch)
    ) {
      this.postponed.push(() => this.seats[node].incarnation === incarnation && this.order(node, order));
    } else this.command(node, order);
  }

  sync(): void {}

  kill(node: number): void {
    const seat = this.seats[node];
    seat.endMember('struck');
    this.act(seat, () => this.strike(seat, 'kill'));
    // The death is recorded before any socket is read again, and so before whatever follows from it.
    queueMicrotask(() => this.guard(() => this.announceDeath(seat, '')));
  }

  restart(node: number): void {
    const seat = this.seats[node];
    const overdue = `no node joined in ${this.joinMs / 1000} s to take the place of ${seat.name}.`;
    seat.deadline = after(this.clock, this.joinMs, () => this.fail(new NoVerdictError(overdue)));
    this.act(seat, async () => {
      if (seat.state === 'struck') seat.state = 'vacant';
      if (seat.state !== 'vacant') return;
      if (seat.guest === null) await this.summon(seat);
      else this.assign(seat);
    });
  }

  pause(node: number): void {
    const seat = this.seats[node];
    seat.pause();
    this.act(seat, () => this.strike(seat, 'pause'));
    this.answerPostponed();
  }

  resume(node: number): void {
    const seat = this.seats[node];
    const resume = seat.prepareResume();
    this.act(seat, () => this.strike(seat, 'resume').then(resume));
  }

  counterValue(): number {
    return this.setup.counter.value;
  }

  protected async startNodes(): Promise<void> {
    this.parcel = await packScenario(this.setup.recorder.judge.header.scenario);
    if (this.phase === 'launching') await this.open();
    if (this.hasBegun) return;
    this.limitLaunch(this.joinMs, () => {
      const joined = this.seats.filter(({ guest }) => guest !== null).length;
      return `${joined} of ${counted(this.seats.length, 'node')} had joined; --join-timeout allows more time`;
    });
  }

  protected begin(): (number | null)[] {
    for (const seat of this.seats) this.tellOrigin(seat);
    return this.seats.map(({ pid }) => pid);
  }

  protected command(node: number, command: MemberCommand): void {
    const seat = this.seats[node];
    if (seat.state === 'up') seat.unlessPaused(() => seat.guest?.channel.send({ kind: 'command', command }));
  }

  protected async endNodes(hasRun: boolean): Promise<void> {
    await Promise.all(this.seats.map(({ busy }) => busy));
    await this.guests.end(hasRun, stopMs, (seat) => this.canAnswer(seat));
    this.reception.close();
    await this.close();
  }

  private act(seat: Seat, action: () => Promise<void>): void {
    seat.busy = seat.busy.then(action).catch((error: unknown) => this.fail(error));
  }

  private joined(seat: Seat): void {
    if (this.hasBegun) return this.assign(seat);
    if (this.seats.some(({ guest }) => guest === null)) return;
    // No member starts before all are here, so until then a guest may leave without harm.
    this.hasBegun = true;
    const describe = (node: number): string =>
      `${this.seats[node].name} at ${this.seats[node].url || 'no address yet'}`;
    this.awaitLinks(describe, '; each must reach the others at their addresses, which `node --advertise` sets');
    for (const each of this.seats) this.assign(each);
  }

  private assign(seat: Seat): void {
    const { id, incarnation, guest } = seat;
    seat.state = 'starting';
    guest?.compareClocks();
    guest?.channel.send({ kind: 'assign', id, incarnation, run: this.runId, ...this.parcel });
  }

  private tellOrigin({ id, guest }: Seat): void {
    this.command(id, { kind: 'origin', originMs: this.clock.originMs + (guest?.offsetMs ?? 0) });
  }

  private heard(seat: Seat, incarnation: number, says: FromMember): void {
    if (incarnation !== seat.incarnation || (seat.state !== 'up' && seat.state !== 'starting')) return;
    if (says.kind === 'exited')
      return this.died(seat, `On ${seat.host}, ${says.report}`, says.wasKilled && seat.state === 'up');
    seat.unlessPaused(() => {
      if (says.kind === 'signal') this.signalled(seat, says.signal);
      else this.listening(seat, says.url, says.pid);
    });
  }

  private listening(seat: Seat, url: string, pid: number | null): void {
    const { id, incarnation } = seat;
    const isRestart = seat.state === 'starting' && this.phase === 'running';
    Object.assign(seat, { state: 'up', url, pid } satisfies Partial<Seat>);
    this.introductions.arrive({ id, incarnation, url });
    if (!isRestart) return;
    seat.deadline?.cancel();
    seat.deadline = null;
    this.tellOrigin(seat);
    this.setup.listener.up(id, incarnation, pid);
  }

  private signalled(seat: Seat, signal: MemberSignal): void {
    if (signal.kind === 'failed') {
      this.fail(new NoVerdictError(seat.state === 'up' ? signal.message : `${seat.name}: ${signal.message}`));
    } else if (signal.kind === 'linked') this.linked(seat.id);
    else if (signal.kind === 'confirm') this.command(seat.id, { kind: 'traced' });
    else if (this.phase === 'launching' || seat.state !== 'up')
      this.guests.dismiss(seat, 'was expelled for speaking before its start');
    else if (signal.kind === 'trace') this.record(seat, signal.record);
    else this.setup.listener.report(seat.id, signal);
  }

  private record(seat: Seat, text: string): void {
    let read: ReturnType<RecordReader>;
    try {
      read = this.readRecord(seat.id, text);
    } catch (error) {
      return this.guests.dismiss(seat, `was expelled for its trace: ${messageOf(error).slice(0, 300)}`);
    }
    this.setup.recorder.addRecord(read.record, read.events);
  }

  /** `isFair` is false where the member failed by itself, which leaves the run without a verdict. */
  private died(seat: Seat, detail: string, isFair: boolean): void {
    const { state } = seat;
    if (state === 'struck' && !this.canRestart(seat.id)) seat.state = 'vacant';
    if (state === 'vacant' || state === 'struck' || this.phase === 'stopping') return;
    seat.endMember('vacant');
    if (this.phase === 'launching' || !isFair) this.fail(new NoVerdictError(detail));
    else if (state === 'up') this.announceDeath(seat, detail);
  }

  private announceDeath({ id }: Seat, detail: string): void {
    this.introductions.depart(id);
    this.setup.listener.down(id, detail);
    this.answerPostponed();
  }

  private answerPostponed(): void {
    for (const answer of this.postponed.splice(0)) answer();
  }
}
