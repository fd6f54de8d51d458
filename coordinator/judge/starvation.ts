// A finite run cannot prove starvation, since everyone gets in once the others stop asking. So it is only a warning.
import type { Plan } from '../../shared/scenario/plan.ts';
import type { EnterEvent, RequestEvent } from '../../shared/trace/events.ts';
import { counted, formatCount, formatMs, listed } from '../../shared/util/format.ts';
import { type ClusterState, entriesOf } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import { threadName } from './phrases.ts';

interface LongWait {
  node: number;
  thread: number;
  overtaken: number;
  waitUs: number;
}

/** A fair protocol lets each of the others in once or twice during one wait. */
const fairRounds = 4;
/** A wait is starvation only if it takes at least this share of the whole run. */
const shareOfRun = 0.1;
/** The operating system may leave a real process without a core for some time. */
const leastRealWaitMs = 500;

/** It sees each event before the cluster's state does. */
export class Starvation {
  private entered = 0;
  /** For each thread, how many entries had begun when it last asked, and when that was. */
  private readonly enteredAtRequest: Float64Array;
  private readonly requestUs: Float64Array;
  private readonly worst = new Map<number, LongWait>();
  private readonly fairOvertaking: number;
  private readonly leastWaitUs: number;

  constructor(
    private readonly plan: Plan,
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {
    const { nodes, threads, batch, engine, usualDelayMs } = plan;
    this.enteredAtRequest = new Float64Array(nodes * threads);
    this.requestUs = new Float64Array(nodes * threads);
    this.fairOvertaking = fairRounds * nodes * threads * batch;
    // While a request is still on its way, a holder may enter again many times without being unfair.
    this.leastWaitUs = 1000 * Math.max(fairRounds * nodes * usualDelayMs, engine === 'sim' ? 0 : leastRealWaitMs);
  }

  request({ node, thread, atUs }: RequestEvent): void {
    const slot = node * this.plan.threads + thread;
    this.enteredAtRequest[slot] = this.entered;
    this.requestUs[slot] = atUs;
  }

  enter({ node, thread, atUs }: EnterEvent): void {
    const wait = this.longWait(node, thread, atUs);
    this.entered++;
    if (wait) this.worst.set(node * this.plan.threads + thread, wait);
  }

  /** With `countsOpenWaits`, the threads that are still waiting count too. */
  warnings(countsOpenWaits: boolean): string[] {
    const { cluster, plan } = this;
    const runUs = Math.max(cluster.lastEnterUs, cluster.lastExitUs);
    const starved = cluster.nodes
      .flatMap(({ id, threads }) =>
        threads.map(({ phase }, thread) => {
          const open = countsOpenWaits && phase === 'waiting' ? this.longWait(id, thread, runUs) : undefined;
          return open ?? this.worst.get(id * plan.threads + thread);
        }),
      )
      .filter((wait): wait is LongWait => wait !== undefined && wait.waitUs >= shareOfRun * runUs);
    if (starved.length === 0) return [];
    const nameOf = ({ node, thread }: LongWait): string => threadName(plan.threads, node, thread);
    const figures = starved.map(
      (wait) => `${nameOf(wait)} was overtaken ${counted(wait.overtaken, 'time')} in ${formatMs(wait.waitUs / 1000)}`,
    );
    const shares = cluster.nodes.map(entriesOf);
    const range = `${formatCount(Math.min(...shares))} to ${formatCount(Math.max(...shares))}`;
    return [
      `${listed(starved.map(nameOf))} ${starved.length > 1 ? 'starve' : 'starves'}: in a single wait, ` +
        `${listed(figures, 4)}.${new Set(shares).size > 1 ? ` The nodes made from ${range} entries each.` : ''}`,
    ];
  }

  /** The thread's present wait, if it is unfair, is the worst of that thread, and has no excuse. */
  private longWait(node: number, thread: number, nowUs: number): LongWait | undefined {
    const slot = node * this.plan.threads + thread;
    const overtaken = this.entered - this.enteredAtRequest[slot];
    if (overtaken <= this.fairOvertaking || overtaken <= (this.worst.get(slot)?.overtaken ?? 0)) return undefined;
    const waitUs = nowUs - this.requestUs[slot];
    if (waitUs < this.leastWaitUs || this.hasExcuse(node, this.requestUs[slot])) return undefined;
    return { node, thread, overtaken, waitUs };
  }

  /** A host can also fall silent by itself, so an eviction excuses a wait even if no fault caused it. */
  private hasExcuse(node: number, sinceUs: number): boolean {
    const { nodes, epochs } = this.cluster;
    const hasRegrouped = (epochs.at(-1)?.atUs ?? -1) >= sinceUs;
    return this.faults.disruptedSince(sinceUs) || nodes[node].evicted !== null || hasRegrouped;
  }
}
