// Exclusion by fences. An entry takes one more than the highest fence whose exit its node knows of, so a fence
// that does not rise belongs to an entry that was causally concurrent with an earlier one. No clock is trusted.
import { epochOf, formatFence } from '../../shared/stack/fence.ts';
import type { EnterEvent, ExitEvent } from '../../shared/trace/events.ts';
import { counted, nodeName } from '../../shared/util/format.ts';
import type { ClusterState } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import { at } from './phrases.ts';

interface Entry {
  node: number;
  thread: number;
  incarnation: number;
  fence: number;
  atUs: number;
  exitUs: number | null;
}

interface Chain {
  /** The entry with the highest fence, leaving out those that died with their process. */
  top: Entry | null;
  /** The highest fence that a delivered message has carried. */
  heard: number;
}

const recentKept = 256;

export class ExclusionJudge {
  violations = 0;
  /** When the first violating entry was made. */
  firstViolationUs: number | null = null;
  private firstExplanation: string[] = [];
  private readonly chains: Chain[] = [];
  /** The sections that no exit, death or eviction has ended. */
  private readonly open: Entry[] = [];
  private readonly recent: Entry[] = [];
  private entered = 0;

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
    private readonly localLock: string,
  ) {}

  get explanation(): string[] {
    const more = `In all, ${counted(this.violations, 'entry', 'entries')} broke exclusion.`;
    return this.violations > 1 ? [...this.firstExplanation, more] : this.firstExplanation;
  }

  delivered(fence: number): void {
    const chain = this.chainOf(fence);
    if (fence > chain.heard) chain.heard = fence;
  }

  enter({ node, thread, fence, atUs }: EnterEvent): void {
    const { incarnation, evicted } = this.cluster.nodes[node];
    const entry: Entry = { node, thread, incarnation, fence, atUs, exitUs: null };
    const chain = this.chainOf(fence);
    const isStale = epochOf(fence) < (this.cluster.epochs.at(-1)?.epoch ?? 0);
    // The resource admitted it before the eviction, which has since ended it; only its trace came late.
    const hasEnded = isStale && evicted !== null;
    const { top } = chain;
    const repeats = top !== null && fence <= top.fence && !(this.hasDied(top) && fence > chain.heard);

    if (repeats) this.violate(entry, this.witness(entry, top));
    else if (!hasEnded && this.open.length > 0) this.violate(entry, this.open[0]);
    else if (!hasEnded && isStale) this.violate(entry, null);

    if (!repeats) chain.top = entry;
    if (!hasEnded) this.open.push(entry);
    this.recent[this.entered++ % recentKept] = entry;
  }

  exit({ node, thread, atUs }: Pick<ExitEvent, 'node' | 'thread' | 'atUs'>): void {
    const { open } = this;
    for (let index = open.length - 1; index >= 0; index--) {
      if (open[index].node !== node || open[index].thread !== thread) continue;
      open[index].exitUs = atUs;
      open.copyWithin(index, index + 1).pop();
    }
  }

  /** A crash or an eviction ends the node's sections. */
  endSections(node: number, atUs: number): void {
    for (const { thread } of this.open.filter((entry) => entry.node === node)) this.exit({ node, thread, atUs });
  }

  private chainOf(fence: number): Chain {
    const epoch = epochOf(fence);
    this.chains[epoch] ??= { top: null, heard: 0 };
    return this.chains[epoch];
  }

  private hasDied({ node, incarnation }: Entry): boolean {
    const state = this.cluster.nodes[node];
    return !state.up || state.incarnation !== incarnation;
  }

  /** Any earlier entry with a fence as high is concurrent with this one; the clearest is named. */
  private witness(entry: Entry, top: Entry): Entry {
    if (this.violations > 0) return top;
    const isEarlierSelf = (other: Entry): boolean =>
      other.node === entry.node && other.incarnation !== entry.incarnation;
    const rivals = this.recent.filter(
      (other) => epochOf(other.fence) === epochOf(entry.fence) && other.fence >= entry.fence && !isEarlierSelf(other),
    );
    return this.open[0] ?? rivals.sort((a, b) => a.fence - b.fence || b.atUs - a.atUs)[0] ?? top;
  }

  private violate(entry: Entry, other: Entry | null): void {
    if (this.violations++ > 0) return;
    this.firstViolationUs = entry.atUs;
    const causes = this.faults.recentFaults();
    const local = other?.node === entry.node && other.incarnation === entry.incarnation;
    const culprit = local ? `the local lock (${this.localLock})` : 'the protocol';
    this.firstExplanation = [
      this.describe(entry, other),
      ...(causes.length > 0
        ? causes
        : [
            `No fault had ${this.faults.firstFiringUs === null ? 'fired' : 'taken effect'}, so ${culprit} itself allows this.`,
          ]),
    ];
  }

  private describe(entry: Entry, other: Entry | null): string {
    const entered = `${this.who(entry)} entered ${at(entry.atUs)} with ${formatFence(entry.fence)}`;
    if (other === null) return `${entered}, although that epoch was over.`;
    const earlier = `${this.who(other)}, which entered ${at(other.atUs)} with ${formatFence(other.fence)}`;
    if (other.exitUs === null || (other.exitUs > entry.atUs && other.atUs <= entry.atUs)) {
      return `${entered} while ${earlier}, was still inside.`;
    }
    return `${entered} without knowing of the exit of ${earlier}: nothing kept the two sections apart.`;
  }

  private who({ node, thread }: Entry): string {
    return this.cluster.nodes[node].threads.length > 1 ? `${nodeName(node)} (thread ${thread})` : nodeName(node);
  }
}
