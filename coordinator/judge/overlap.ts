// Judges exclusion for protocols that rest on time: did two sections overlap in true time?
//
// The simulator's trace is in the order of true time. Processes on one machine share its monotonic clock, but their
// events can reach the trace late, so their stamps decide. Nodes on other hosts share no clock. There, an overlap in
// the trace counts only if the resource confirms it, since the coordinator serves each read and write in one order.
import type { EngineName } from '../../shared/scenario/scenario.ts';
import type { EnterEvent, ExitEvent } from '../../shared/trace/events.ts';
import { counted, formatMs } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { Causes } from './causes.ts';
import type { ClientLog } from './client-log.ts';
import type { ClusterState } from './cluster-state.ts';
import type { ExclusionJudge, SectionEnd } from './exclusion.ts';
import type { FaultLog, Firing } from './fault-log.ts';
import { at, threadName } from './phrases.ts';

interface TimedSection {
  node: number;
  thread: number;
  token: number | undefined;
  atUs: number;
  /** `start` and `end` are stamps where those can be trusted, and otherwise places in the trace. */
  start: number;
  end: number;
  ending: SectionEnd | null;
  /** How many later sections have been paired with this one. */
  rivals: number;
  isOverlapped: boolean;
}

/** Two sections that may have overlapped. The holder entered first. */
interface SectionPair {
  holder: TimedSection;
  intruder: TimedSection;
  firings: Firing[];
}

type Finding = 'overlap' | 'apart' | 'unknown' | 'undecided';

const recentKept = 1024;
/** If any later section overlaps an open one, then one of the first few does. */
const maxRivals = 16;

export class OverlapJudge implements ExclusionJudge {
  private readonly usesStamps: boolean;
  private readonly needsWitness: boolean;
  private place = 0;
  private open: TimedSection[] = [];
  private readonly recent: TimedSection[] = [];
  private closed = 0;
  private latestEnd = Number.NEGATIVE_INFINITY;
  private undecided: SectionPair[] = [];
  /** The earliest overlap that is certain. */
  private first: SectionPair | null = null;
  private firstUnknown: SectionPair | null = null;
  private overlapped = 0;
  private hasEnded = false;

  constructor(
    engine: EngineName,
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
    /** Who is at fault for an overlap that no fault explains, such as "the protocol". */
    private readonly culprit: (holder: number, intruder: number) => string,
    /** A lock client's own log tells best how its holder's section ended. */
    private readonly client: ClientLog | null,
  ) {
    this.usesStamps = engine === 'process';
    this.needsWitness = engine === 'remote' || engine === 'compose';
  }

  get firstViolationUs(): number | null {
    return this.first?.intruder.atUs ?? null;
  }

  get hasOverlap(): boolean {
    return this.first !== null;
  }

  get verdict(): Verdict {
    if (this.first !== null) return 'violated';
    return this.firstUnknown === null ? 'holds' : 'unknown';
  }

  delivered(): void {}

  enter({ node, thread, token, atUs }: EnterEvent): void {
    const start = this.timeOf(atUs);
    const end = Number.POSITIVE_INFINITY;
    const section: TimedSection = {
      node,
      thread,
      token,
      atUs,
      start,
      end,
      ending: null,
      rivals: 0,
      isOverlapped: false,
    };
    for (const other of this.open) this.pair(other, section);
    if (start < this.latestEnd) for (const other of this.recent) if (start < other.end) this.pair(other, section);
    this.open.push(section);
    // The resource admitted it before the eviction, which has since ended it; only its trace came late.
    const { evicted } = this.cluster.nodes[node];
    if (evicted && atUs <= evicted.atUs) this.end(node, thread, { how: 'evicted', atUs: evicted.atUs });
    this.review();
  }

  end(node: number, thread: number | null, ending: SectionEnd): void {
    const ended = this.open.filter((section) => section.node === node && section.thread === (thread ?? section.thread));
    this.open = this.open.filter((section) => !ended.includes(section));
    for (const section of ended) {
      section.ending = ending;
      // Nobody knows when a node died by itself, and its lock may have passed on before its death was noticed.
      section.end = ending.how === 'died' && this.usesStamps ? section.start : this.timeOf(ending.atUs);
      const previous = this.recent[(this.closed - 1) % recentKept];
      if (this.needsWitness && previous && readSameValue(previous, section)) this.pair(previous, section);
      this.recent[this.closed++ % recentKept] = section;
      this.latestEnd = Math.max(this.latestEnd, section.end);
    }
    this.review();
  }

  /** At the end of the trace, a section that is still open was never left. */
  conclude(): void {
    this.hasEnded = true;
    this.review();
  }

  explain(causes: Causes): string[] {
    if (this.first === null) return this.firstUnknown === null ? [] : [this.describeUnknown(this.firstUnknown)];
    const { holder, intruder, firings } = this.first;
    return [
      `${this.who(intruder)} entered ${describeEntry(intruder)} while ${this.who(holder)}, which entered ` +
        `${describeEntry(holder)}, was still inside.`,
      ...causes.explain(firings, `${this.culprit(holder.node, intruder.node)} itself allows this`, {
        involved: [holder.node, intruder.node],
      }),
      ...(this.client?.explainOverlap(this.first) ?? this.describeEnding(holder, intruder)),
      ...(this.overlapped > 1 ? [`In all, ${counted(this.overlapped, 'section')} had another begin inside them.`] : []),
    ];
  }

  private timeOf(atUs: number): number {
    return this.usesStamps ? atUs : ++this.place;
  }

  private pair(one: TimedSection, other: TimedSection): void {
    const [holder, intruder] = other.start < one.start ? [other, one] : [one, other];
    if (holder.rivals++ < maxRivals) this.undecided.push({ holder, intruder, firings: this.faults.latestFirings() });
  }

  private review(): void {
    if (this.undecided.length === 0) return;
    this.undecided = this.undecided.filter((pair) => {
      const finding = this.needsWitness ? this.findByWitness(pair) : this.findByTime(pair);
      if (finding === 'unknown') this.firstUnknown ??= pair;
      if (finding === 'overlap') {
        if (!pair.holder.isOverlapped) this.overlapped++;
        pair.holder.isOverlapped = true;
        if (this.first === null || pair.intruder.start < this.first.intruder.start) this.first = pair;
      }
      return finding === 'undecided';
    });
  }

  private findByTime({ holder, intruder }: SectionPair): Finding {
    // Stamps are rounded to a microsecond, so equal ones do not tell which of two sections came first.
    if (this.usesStamps && holder.start === intruder.start && intruder.end === intruder.start) return 'apart';
    if (holder.ending !== null) return intruder.start < holder.end ? 'overlap' : 'apart';
    if (!this.usesStamps || this.hasEnded) return 'overlap';
    // The holder's exit may be on its way to the trace, unless the holder was stopped before the other entered.
    const { paused } = this.cluster.nodes[holder.node];
    return paused !== null && paused.atUs < intruder.atUs && intruder.ending !== null ? 'overlap' : 'undecided';
  }

  private findByWitness({ holder, intruder }: SectionPair): Finding {
    if (!this.hasEnded && (holder.ending === null || intruder.ending === null)) return 'undecided';
    const [first, second] = [holder, intruder].map(exitOf);
    if (first === undefined) return 'unknown';
    // The write was refused for a later token, so another section had begun between its read and its write.
    if (first.refused || readSameValue(holder, intruder)) return 'overlap';
    // One read what the other wrote, so the sections were apart and only the trace was late.
    return second !== undefined && !second.refused ? 'apart' : 'unknown';
  }

  private describeEnding(holder: TimedSection, intruder: TimedSection): string[] {
    const { ending } = holder;
    const name = this.who(holder);
    if (ending === null) return this.hasEnded ? [`${name} never left its section.`] : [];
    const lateMs = (ending.atUs - intruder.atUs) / 1000;
    const when = `${at(ending.atUs)}${lateMs > 0 ? `, ${formatMs(lateMs)} too late` : ''}`;
    if (ending.how === 'lost') return [`${name} gave up the lock ${when}, and wrote nothing.`];
    if (ending.how !== 'exit') return [];
    if (!ending.event.refused) return [`${name} left ${when}, and its write was accepted.`];
    return [`${name} left ${when}, but the resource refused its write, since it had seen a higher token.`];
  }

  private describeUnknown({ holder, intruder }: SectionPair): string {
    return (
      `The entry of ${this.who(intruder)} reached the coordinator before the end of the section of ` +
      `${this.who(holder)}. The hosts share no clock, and the resource cannot tell whether the two overlapped.`
    );
  }

  private who({ node, thread }: TimedSection): string {
    return threadName(this.cluster.nodes[node].threads.length, node, thread);
  }
}

function describeEntry({ atUs, token }: TimedSection): string {
  return `${at(atUs)}${token === undefined ? '' : ` with token ${token}`}`;
}

function exitOf({ ending }: TimedSection): ExitEvent | undefined {
  return ending?.how === 'exit' ? ending.event : undefined;
}

/** Two accepted writes from one value show that the second read came before the first write. */
function readSameValue(one: TimedSection, other: TimedSection): boolean {
  const [first, second] = [exitOf(one), exitOf(other)];
  return first !== undefined && second !== undefined && !first.refused && !second.refused && first.read === second.read;
}
