// The failure detector, and the coordinator's part in regrouping. When it suspects a member, it waits until the others
// are outside the section, and then begins a new epoch. It counts ticks and not time, so a coordinator that has been
// paused suspects nobody.
import { largestGroup } from './largest-group.ts';
import type { MembershipCommand, MembershipMessage } from './membership-messages.ts';

export const tickMs = 100;
const silentAfterTicks = 8;
/** In a probe round, the members send probes to each other in this many polls, to find out which links work. */
const pollsWithProbes = 3;

export type EvictionCause = 'dead' | 'silent' | 'cut off';

export interface Epoch {
  epoch: number;
  members: number[];
  evicted: { node: number; cause: EvictionCause }[];
}

export interface MembershipHost {
  send(node: number, command: MembershipCommand): void;
  /** Called before any member hears of the epoch, so that the resource already refuses older ones. */
  begin(epoch: Epoch): void;
}

interface Peer {
  dead: boolean;
  /** Whether it still has its state of the running epoch. */
  member: boolean;
  /** For how many ticks it has not answered its poll, or null if it has answered. */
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
  /** The number of the latest probe round. Messages carry it as `survey`. */
  private probeRound = 0;
  /** How many polls the running probe round has had, or null if none is running. */
  private pollsDone: number | null = null;
  private pollsPerRound = 0;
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

  /** A probe round that is running was timed for another latency, so it is given up. */
  expectLatency(latencyMs: number): void {
    this.pollsDone = null;
    this.pollsPerRound = pollsWithProbes + 1 + Math.floor((1.25 * latencyMs) / tickMs);
  }

  /** Call every `tickMs`. */
  tick(): void {
    for (const peer of this.peers) if (peer.unanswered !== null) peer.unanswered++;
    this.dropUnresponsive();
    const responsive = this.responsive();
    // A probe round goes on only when all have answered, so a slow member is not mistaken for one that is cut off.
    const allHaveAnswered = responsive.every((node) => this.peers[node].unanswered === null);
    if (allHaveAnswered && this.change === null) this.advanceProbeRound(responsive);
    const survey = this.pollsDone === null ? 0 : this.probeRound;
    const probe = allHaveAnswered && this.pollsDone !== null && this.pollsDone < pollsWithProbes;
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
      peer.heard = new Set(report.survey === this.probeRound ? report.heard : []);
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

  private advanceProbeRound(responsive: number[]): void {
    if (this.pollsDone === null) {
      if (responsive.every((node) => this.peers[node].member && !this.peers[node].suspectsPeer)) return;
      this.probeRound++;
      this.pollsDone = 0;
      return;
    }
    if (++this.pollsDone < this.pollsPerRound) return;
    this.pollsDone = null;
    const linked = (a: number, b: number): boolean => this.peers[a].heard.has(b) && this.peers[b].heard.has(a);
    const group = largestGroup(responsive, linked);
    const membersAreLinked = largestGroup(this.members, linked).length === this.members.length;
    if (!membersAreLinked || group.length > this.members.length) this.beginChange(group);
  }

  private beginChange(group: number[]): void {
    // The nodes that will be evicted are halted too, so that only a silent node can be caught inside.
    const halted = this.responsive();
    this.pollsDone = null;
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
