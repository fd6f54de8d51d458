// What a lock client said and what it cost. It decides no verdict, but adds to the explanation of one.
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { ClientEvent, ServerEvent, StallEvent, TraceEvent } from '../../shared/trace/events.ts';
import { counted, formatMs, listed, nodeName, round } from '../../shared/util/format.ts';
import { readDurationMs } from '../../shared/util/value-readers.ts';
import { at } from './phrases.ts';

export interface ClientSummary {
  /** How often `acquire()` threw. A client that does not wait for the lock throws whenever the lock is taken. */
  failedAcquires: number;
  failedReleases: number;
  /** A round trip is counted when a server sends on a connection on which the client has sent last. */
  roundTripsPerEntry: number;
  /** In both directions, without the headers of TCP. */
  bytesPerEntry: number;
  /** How long the run could go without an entry before that counted as a stall. */
  patienceMs: number;
}

interface EntryStamp {
  node: number;
  atUs: number;
}

interface Section {
  enterUs: number;
  end: 'open' | 'written' | 'refused' | 'abandoned';
  /** When the client called `lost()`. */
  toldUs: number | null;
  releaseFailure: ClientEvent | null;
}

const maxSectionsKept = 100_000;

const serverVerbs: Record<ServerEvent['what'], string> = {
  killed: 'was killed',
  restarted: 'was restarted',
  paused: 'was paused',
  resumed: 'was resumed',
  stalled: 'was cut',
  delayed: 'was delayed',
  disconnected: 'was disconnected',
};

export function describeServerEvent({ node, server, what, atUs }: ServerEvent): string {
  const subject = node < 0 ? server : `the link between ${nodeName(node)} and ${server}`;
  return `${subject} ${serverVerbs[what]} ${at(atUs)}`;
}

export class ClientLog {
  private failedAcquires = 0;
  private failedReleases = 0;
  private traffic = { roundTrips: 0, bytes: 0 };
  private stall: StallEvent | null = null;
  private readonly patienceMs: number;
  private readonly latest = new Map<number, Section>();
  /** The earlier sections in which the client gave a sign, or that ended without their write, by node and time. */
  private readonly unusual = new Map<string, Section>();
  /** Each node's latest failure since its latest entry. */
  private readonly failures = new Map<number, ClientEvent>();
  /** The servers that are dead or paused. */
  private readonly outages = new Map<string, ServerEvent>();

  constructor({ patience }: Scenario) {
    this.patienceMs = readDurationMs(patience ?? '0');
  }

  observe(event: TraceEvent): void {
    const section = this.latest.get(event.node);
    switch (event.kind) {
      case 'enter':
        if (section) this.keepIfUnusual(event.node, section);
        this.latest.set(event.node, { enterUs: event.atUs, end: 'open', toldUs: null, releaseFailure: null });
        return void this.failures.delete(event.node);
      case 'exit':
        if (section) section.end = event.refused ? 'refused' : 'written';
        return;
      case 'lost':
        if (section?.end === 'open') section.end = 'abandoned';
        return;
      case 'down':
        if (section) this.keepIfUnusual(event.node, section);
        return void this.latest.delete(event.node);
      case 'client':
        return this.observeClient(event, section);
      case 'server':
        if (event.what === 'killed' || event.what === 'paused') this.outages.set(event.server, event);
        else if (event.node < 0) this.outages.delete(event.server);
        return;
      case 'server-traffic':
        this.traffic = event;
        return;
      case 'stall':
        this.stall = event;
    }
  }

  summary(entries: number): ClientSummary {
    const { failedAcquires, failedReleases, traffic, patienceMs } = this;
    const perEntry = (amount: number): number => (entries === 0 ? 0 : round(amount / entries, 4));
    return {
      failedAcquires,
      failedReleases,
      roundTripsPerEntry: perEntry(traffic.roundTrips),
      bytesPerEntry: perEntry(traffic.bytes),
      patienceMs,
    };
  }

  /** Says whether the client told the first holder that it had lost the lock: before its write, after it, or never. */
  explainOverlap(overlap: { holder: EntryStamp; intruder: EntryStamp } | null): string[] {
    if (overlap === null) return [];
    const { holder, intruder } = overlap;
    const [first, second] = [holder, intruder].map((stamp) => this.sectionAt(stamp));
    const lines = describeWarning(nodeName(holder.node), first);
    // A grant can be stale by the time it arrives, and then it is the later of the two that has no lock.
    const isSecondStale = second !== undefined && (second.toldUs !== null || second.releaseFailure !== null);
    return isSecondStale ? [...lines, ...describeWarning(nodeName(intruder.node), second)] : lines;
  }

  explainStall(): string[] {
    const pendingCalls = (this.stall?.statuses ?? []).map((status) => Object(status?.view?.variables).pending);
    const hanging = ['connect', 'acquire', 'release'].flatMap((call) => {
      const nodes = pendingCalls.flatMap((pending, node) =>
        pending === call && this.failures.get(node)?.what !== 'acquire-failed' ? [nodeName(node)] : [],
      );
      return nodes.length === 0 ? [] : [`${call}() has not returned on ${listed(nodes)}.`];
    });
    const failures = [...this.failures.values()].slice(0, 3).map(({ node, what, atUs, text }) => {
      return `On ${nodeName(node)}, ${what.replace('-failed', '')}() last failed ${at(atUs)}: ${text}`;
    });
    const total =
      this.failedAcquires === 0 ? [] : [`In all, acquire() failed ${counted(this.failedAcquires, 'time')}.`];
    return [
      ...hanging,
      ...failures,
      ...total,
      ...[...this.outages.values()].map((event) => `The server ${describeServerEvent(event)}, and has not come back.`),
      `The run's patience is ${formatMs(this.patienceMs)}. If the lock's lease is longer, raise it with --patience.`,
    ];
  }

  private observeClient(event: ClientEvent, section: Section | undefined): void {
    if (event.what === 'lost') {
      if (section) section.toldUs ??= event.atUs;
      return;
    }
    this.failures.set(event.node, event);
    if (event.what === 'acquire-failed') return void this.failedAcquires++;
    this.failedReleases++;
    if (section) section.releaseFailure ??= event;
  }

  private keepIfUnusual(node: number, section: Section): void {
    const isUsual = section.end === 'written' && section.toldUs === null && section.releaseFailure === null;
    if (!isUsual && this.unusual.size < maxSectionsKept) this.unusual.set(`${node} ${section.enterUs}`, section);
  }

  /** Undefined for a section that ended with its write, and of which the client said nothing. */
  private sectionAt({ node, atUs }: EntryStamp): Section | undefined {
    const latest = this.latest.get(node);
    return latest?.enterUs === atUs ? latest : this.unusual.get(`${node} ${atUs}`);
  }
}

function describeWarning(name: string, section: Section | undefined): string[] {
  const { end, toldUs = null, releaseFailure } = section ?? {};
  const fenced = end === 'refused' ? [`The resource refused the write of ${name}, because its token was stale.`] : [];
  const told = `The client told ${name} that it had lost the lock`;
  if (toldUs !== null && (end === 'abandoned' || end === 'open'))
    return [`${told} before its write, ${at(toldUs)}, so ${name} did not write.`];
  if (toldUs !== null) return [...fenced, `${told} only after its write, ${at(toldUs)}.`];
  if (!releaseFailure) return [...fenced, `The client never told ${name} that it had lost the lock.`];
  return [
    ...fenced,
    `The client warned ${name} only after its write, when release() threw ${at(releaseFailure.atUs)}: ${releaseFailure.text}`,
  ];
}
