// Judges the shared counter. If two traced writes were made from the same value, an update was lost.
import { epochOf } from '../../shared/stack/fence.ts';
import type { ExitEvent } from '../../shared/trace/events.ts';
import { counted, formatCount, nodeName } from '../../shared/util/format.ts';
import type { Causes } from './causes.ts';
import type { ClusterState } from './cluster-state.ts';
import type { FaultLog, Firing } from './fault-log.ts';
import { at } from './phrases.ts';

const recentKept = 256;

export class IntegrityJudge {
  writes = 0;
  refused = 0;
  firstViolationUs: number | null = null;
  private first: { sentences: string[]; firings: Firing[] } | null = null;
  /** The values written from, as sorted, disjoint ranges; a run without deaths has one. */
  private readonly ranges: { first: number; last: number }[] = [];
  private readonly recent: ExitEvent[] = [];
  /** Each epoch's first write, which is the one that a paused holder repeats, however late it wakes. */
  private readonly firstOfEpoch: ExitEvent[] = [];

  constructor(
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  exit(event: ExitEvent): void {
    if (event.refused) return void this.refused++;
    if (!this.add(event.read) && this.first === null) this.violate(event);
    this.recent[this.writes++ % recentKept] = event;
    this.firstOfEpoch[epochOf(event.fence)] ??= event;
  }

  /** Empty when integrity holds. `counter` is the resource's final value, if the run has ended. With null, no cause is named. */
  explain(counter: number | null, causes: Causes | null): string[] {
    const { first, writes } = this;
    const isShort = counter !== null && counter < writes;
    return [
      ...(first ? [...first.sentences, ...(causes?.explain(first.firings, 'nothing protects the counter') ?? [])] : []),
      ...(isShort ? [`The counter reads ${formatCount(counter)} after ${counted(writes, 'write')}.`] : []),
    ];
  }

  /** False if the value is there already. */
  private add(value: number): boolean {
    const { ranges } = this;
    let after = ranges.length;
    while (after > 0 && ranges[after - 1].first > value) after--;
    const [below, above] = [after > 0 ? ranges[after - 1] : undefined, ranges.at(after)];
    if (below && value <= below.last) return false;
    if (below?.last === value - 1 && above?.first === value + 1) below.last = ranges.splice(after, 1)[0].last;
    else if (below?.last === value - 1) below.last = value;
    else if (above?.first === value + 1) above.first = value;
    else ranges.splice(after, 0, { first: value, last: value });
    return true;
  }

  private violate(event: ExitEvent): void {
    this.firstViolationUs = event.atUs;
    const twin = [...this.recent, ...this.firstOfEpoch].find((earlier) => earlier?.read === event.read);
    const other = twin ? `${nodeName(twin.node)} had done ${at(twin.atUs)}` : 'an earlier entry had done';
    const wrote = `read ${formatCount(event.read)} and wrote ${formatCount(event.read + 1)} ${at(event.atUs)}`;
    const { evicted } = this.cluster.nodes[event.node];
    const sentences = [
      `An update was lost: ${nodeName(event.node)} ${wrote}, as ${other}.`,
      ...(evicted
        ? [`${nodeName(event.node)} had been evicted ${at(evicted.atUs)}, but its write was not refused.`]
        : []),
    ];
    this.first = { sentences, firings: this.faults.latestFirings() };
  }
}
