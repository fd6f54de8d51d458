// The coordinator's half of regrouping. It suspects members, waits until the others are outside the section,
// and begins a new epoch. It counts ticks, not time, so a stalled coordinator suspects nobody.
import { largestGroup } from './largest-group.ts';
import type { MembershipCommand, MembershipMessage } from './membership-messages.ts';

export const tickMs = 100;
const silentAfterTicks = 8;
const probeRounds = 3;

export type EvictionCause = 'dead' | 'silent' | 'cut off';

export interface Epoch {
  epoch: number;
  members: number[];
  evicted: { node: number; cause: EvictionCause }[];
}

export interface MembershipHost {
  send(node: number, order: MembershipCommand): void;
  /** Called before any member hears of the epoch, so that the resource already refuses older ones. */
  begin(epoch: Epoch): void;
}

interface Peer {
  dead: boolean;
  /** Whether it still has its state of the running epoch. */
  member: boolean;
  /** Ticks for which its poll has gone unanswered, or null if none is out. */
  unanswered: number | null;
  suspectsPeer: boolean;
  heard: ReadonlySet<number>;
}

interface Change {
  group: number[];
  inside: Set<number>;
  entries: number;
}

export class MembershipService {
  private epoch = 0;
  private members: number[];
  private readonly everyone: number[];
  private readonly peers: Peer[];
  private surveys = 0;
  /** The rounds of polls that the running survey has had, or null if none is running. */
  private surveyRound: number | null = null;
  private surveyRounds = 0;
  private change: Change | null = null;

  constructor(
    count: number,
    latencyMs: number,
    private readonly host: MembershipHost,
  ) {
    this.everyone = Array.from({ length: count }, (_, id) => id);
    this.members = this.everyone;
    this.peers = this.everyone.map(() => blankPeer(true));
    this.expectLatency(latencyMs);
  }

  /** A survey that is running was timed for other links, so it is given up. */
  expectLatency(latencyMs: number): void {
    this.surveyRound = null;
    this.surveyRounds = probeRounds + 1 + Math.floor((1.25 * latencyMs) / tickMs);
  }

  /** Call every `tickMs`. */
  tick(): void {
    for (const peer of this.peers) if (peer.unanswered !== null) peer.unanswered++;
    this.dropUnresponsive();
    const responsive = this.responsive();
    // A survey moves in whole rounds, so a slow member is waited for and not mistaken for a cut one.
    const roundIsOver = responsive.every((node) => this.peers[node].unanswered === null);
    if (roundIsOver && this.change === null) this.advanceSurvey(responsive);
    const survey = this.surveyRound === null ? 0 : this.surveys;
    const probe = roundIsOver && this.surveyRound !== null && this.surveyRound < probeRounds;
    for (const node of responsive) {
      if (this.peers[node].unanswered !== null) continue;
      this.peers[node].unanswered = 0;
      this.host.send(node, { kind: 'poll', survey, probe });
    }
  }

  receive(node: number, report: MembershipMessage): void {
    const peer = this.peers[node];
    if (report.kind === 'alive') {
      peer.unanswered = null;
      peer.suspectsPeer = report.suspectsPeer;
      peer.heard = new Set(report.survey === this.surveys ? report.heard : []);
    } else if (this.change !== null && report.epoch === this.epoch + 1) {
      this.change.entries = Math.max(this.change.entries, report.entries);
      this.change.inside.delete(node);
      this.finishChange();
    }
  }

  died(node: number): void {
    this.peers[node] = { ...blankPeer(false), dead: true };
    this.dropUnresponsive();
  }

  restarted(node: number): void {
    this.peers[node] = blankPeer(false);
  }

  private isResponsive(node: number): boolean {
    const { dead, unanswered } = this.peers[node];
    return !dead && (unanswered ?? 0) < silentAfterTicks;
  }

  private responsive(): number[] {
    return this.everyone.filter((node) => this.isResponsive(node));
  }

  private dropUnresponsive(): void {
    const { change } = this;
    if (change !== null) {
      change.group = change.group.filter((node) => this.isResponsive(node));
      for (const node of change.inside) if (!this.isResponsive(node)) change.inside.delete(node);
      this.finishChange();
      return;
    }
    const survivors = this.members.filter((node) => this.peers[node].member && this.isResponsive(node));
    if (survivors.length < this.members.length) this.beginChange(survivors);
  }

  private advanceSurvey(responsive: number[]): void {
    if (this.surveyRound === null) {
      if (responsive.every((node) => this.peers[node].member && !this.peers[node].suspectsPeer)) return;
      this.surveys++;
      this.surveyRound = 0;
      return;
    }
    if (++this.surveyRound < this.surveyRounds) return;
    this.surveyRound = null;
    const linked = (a: number, b: number): boolean => this.peers[a].heard.has(b) && this.peers[b].heard.has(a);
    const group = largestGroup(responsive, linked);
    const membersAreLinked = largestGroup(this.members, linked).length === this.members.length;
    if (!membersAreLinked || group.length > this.members.length) this.beginChange(group);
  }

  private beginChange(group: number[]): void {
    // Those who will be evicted are halted too, so that only a silent node can be caught inside.
    const halted = this.responsive();
    this.surveyRound = null;
    this.change = { group, inside: new Set(halted), entries: 0 };
    for (const node of halted) this.host.send(node, { kind: 'halt', epoch: this.epoch + 1 });
    this.finishChange();
  }

  private finishChange(): void {
    if (this.change === null || this.change.inside.size > 0) return;
    const { group: members, entries } = this.change;
    const epoch = ++this.epoch;
    const admitted = new Set(members);
    const evicted = this.members
      .filter((node) => !admitted.has(node))
      .map((node) => ({ node, cause: this.causeFor(node) }));
    this.change = null;
    this.members = members;
    this.host.begin({ epoch, members, evicted });
    this.peers.forEach((peer, node) => {
      peer.member = admitted.has(node);
      peer.suspectsPeer = false;
      if (!peer.dead) this.host.send(node, { kind: 'install', epoch, members, entries });
    });
  }

  private causeFor(node: number): EvictionCause {
    if (!this.peers[node].member) return 'dead';
    return this.isResponsive(node) ? 'cut off' : 'silent';
  }
}

function blankPeer(member: boolean): Peer {
  return { dead: false, member, unanswered: null, suspectsPeer: false, heard: new Set() };
}
