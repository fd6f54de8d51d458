// Judges exclusion by fences. An entry takes one more than the highest fence whose exit its node knows of, so a fence
// that does not rise belongs to an entry that was causally concurrent with an earlier one. No clock is trusted.
import { epochOf, formatFence } from '../../shared/stack/fence.ts';
import type { EnterEvent } from '../../shared/trace/events.ts';
import { counted, formatMs } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { Causes } from './causes.ts';
import type { ClusterState } from './cluster-state.ts';
import type { ExclusionJudge, SectionEnd } from './exclusion.ts';
import type { FaultLog, Firing } from './fault-log.ts';
import { at, threadName } from './phrases.ts';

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

/** `other` is null for an entry in an epoch that was over. */
interface FenceViolation {
  entry: Entry;
  other: Entry | null;
}

const recentKept = 256;

export class FenceJudge implements ExclusionJudge {
  private violations = 0;
  private first: (FenceViolation & { firings: Firing[] }) | null = null;
  /** The first entry that was made while another section was open. */
  private firstInside: FenceViolation | null = null;
  private readonly chains: Chain[] = [];
  /** The sections that no exit, death or eviction has ended. */
  private readonly open: Entry[] = [];
  private readonly recent: Entry[] = [];
  private entered = 0;

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
    /** Who is at fault for a violation that no fault explains, such as "the protocol". */
    private readonly culprit: (holder: number, intruder: number) => string,
    /** A user's protocol may rest on time without saying so. Steps cannot show that, since they take no time. */
    private readonly mayRestOnTime: boolean,
  ) {}

  get verdict(): Verdict {
    return this.first === null ? 'holds' : 'violated';
  }

  get firstViolationUs(): number | null {
    return this.first?.entry.atUs ?? null;
  }

  get hasOverlap(): boolean {
    return this.first !== null && overlaps(this.first);
  }

  explain(causes: Causes): string[] {
    const { first, firstInside, violations } = this;
    if (first === null) return [];
    const { entry, other, firings } = first;
    const isOneProcess = other?.node === entry.node && other.incarnation === entry.incarnation;
    const lines = [
      this.describe(first),
      ...causes.explain(firings, `${this.culprit(isOneProcess ? entry.node : -1, entry.node)} itself allows this`, {
        involved: [other?.node ?? entry.node, entry.node],
      }),
    ];
    if (other !== null && !overlaps(first)) {
      if (firstInside !== null && overlaps(firstInside)) lines.push(`Later, ${this.describe(firstInside)}`);
      else if (this.mayRestOnTime) lines.push(timedHint);
    }
    return violations > 1 ? [...lines, `In all, ${counted(violations, 'entry', 'entries')} broke exclusion.`] : lines;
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

    if (!hasEnded && this.open.length > 0) this.firstInside ??= { entry, other: this.open[0] };
    if (!repeats) chain.top = entry;
    if (!hasEnded) this.open.push(entry);
    this.recent[this.entered++ % recentKept] = entry;
  }

  end(node: number, thread: number | null, { atUs }: SectionEnd): void {
    const { open } = this;
    for (let index = open.length - 1; index >= 0; index--) {
      if (open[index].node !== node || (thread !== null && open[index].thread !== thread)) continue;
      open[index].exitUs = atUs;
      open.copyWithin(index, index + 1).pop();
    }
  }

  conclude(): void {}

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
    this.violations++;
    this.first ??= { entry, other, firings: this.faults.latestFirings() };
  }

  private describe({ entry, other }: FenceViolation): string {
    const entered = `${this.who(entry)} entered ${at(entry.atUs)} with ${formatFence(entry.fence)}`;
    if (other === null) return `${entered}, although that epoch was over.`;
    const earlier = `${this.who(other)}, which entered ${at(other.atUs)} with ${formatFence(other.fence)}`;
    if (overlaps({ entry, other })) return `${entered} while ${earlier}, was still inside.`;
    const gapUs = Math.max(entry.atUs - (other.exitUs ?? 0), other.atUs - (entry.exitUs ?? other.atUs), 0);
    const gap = formatMs(gapUs / 1000);
    return `${entered} without knowing of the exit of ${earlier}: only time kept the two sections apart, by ${gap}.`;
  }

  private who({ node, thread }: Entry): string {
    return threadName(this.cluster.nodes[node].threads.length, node, thread);
  }
}

const timedHint =
  'If the protocol is meant to rest on time, as a lease does, give it `timed: true`. Then only a real overlap counts.';

function overlaps({ entry, other }: FenceViolation): boolean {
  const endOf = ({ exitUs }: Entry): number => exitUs ?? Number.POSITIVE_INFINITY;
  return other !== null && entry.atUs < endOf(other) && other.atUs < endOf(entry);
}
