import type { Plan } from '../../shared/scenario/plan.ts';
import type { EnterEvent, ExitEvent, ReceiveEvent, RequestEvent, SendEvent } from '../../shared/trace/events.ts';
import { round } from '../../shared/util/format.ts';
import { type ClusterState, entriesOf } from './cluster-state.ts';
import { Durations } from './durations.ts';
import type { RunResult } from './result.ts';

type Summary = NonNullable<RunResult['syncDelay']>['ms'];

/** Measures how fast the lock changes hands, and how evenly. It sees each event before the cluster's state does. */
export class Handovers {
  private readonly delays = new Durations();
  /** The same hand-overs, in thousandths of a message delay. */
  private readonly hops = new Durations();
  /** Null on real links to which no delay was added. */
  private readonly hopCounter: HopCounter | null;
  private readonly warmupUs: number;
  /** The node whose exit no entry has followed yet, or -1. */
  private leaver = -1;
  private leftUs = 0;
  private entered = 0;
  /** For each thread, how many entries had begun when it last asked. */
  private readonly enteredAtRequest: Float64Array;
  private overtaking = 0;
  /** Each node's entries when the first thread finished. After that, fixed shares would make any protocol look fair. */
  private contested: number[] | null = null;

  constructor(
    private readonly plan: Plan,
    private readonly cluster: ClusterState,
  ) {
    this.enteredAtRequest = new Float64Array(plan.nodes * plan.threads);
    const delayMs = meanDelayMs(plan);
    this.warmupUs = plan.warmupMs * 1000;
    this.hopCounter = delayMs === 0 ? null : new HopCounter(plan.nodes, delayMs * 1000);
  }

  get syncDelay(): RunResult['syncDelay'] {
    const { delays, hops, hopCounter } = this;
    if (delays.count === 0) return null;
    return { handovers: delays.count, ms: summaryOf(delays, 3), messageDelays: hopCounter && summaryOf(hops, 2) };
  }

  get fairness(): RunResult['fairness'] {
    const shares = this.contested ?? this.cluster.nodes.map(entriesOf);
    const sum = shares.reduce((total, share) => total + share, 0);
    if (sum === 0) return null;
    const squares = shares.reduce((total, share) => total + share * share, 0);
    return { index: round((sum * sum) / (shares.length * squares), 4), overtaking: this.overtaking };
  }

  sent(event: SendEvent): void {
    this.hopCounter?.sent(event);
  }

  received(event: ReceiveEvent): void {
    this.hopCounter?.received(event);
  }

  request({ node, thread }: RequestEvent): void {
    this.enteredAtRequest[node * this.plan.threads + thread] = this.entered;
  }

  enter({ node, thread, atUs }: EnterEvent): void {
    const others = this.entered++ - this.enteredAtRequest[node * this.plan.threads + thread];
    if (others > this.overtaking) this.overtaking = others;

    const { leaver, leftUs } = this;
    this.leaver = -1;
    const hops = this.hopCounter?.stop(node, atUs) ?? 0;
    // A thread that asked only after the exit would add idle time, and an entry on the same node needs no message.
    if (leaver < 0 || leaver === node || this.cluster.nodes[node].threads[thread].sinceUs >= leftUs) return;
    if (leftUs < this.warmupUs) return;
    this.delays.add(atUs - leftUs);
    this.hops.add(Math.round(hops * 1000));
  }

  exit({ node, atUs }: ExitEvent): void {
    this.leaver = node;
    this.leftUs = atUs;
    this.hopCounter?.start(atUs);
  }

  finish(): void {
    // A thread that finishes before anyone has entered had no share to compete for.
    if (this.cluster.entries > 0) this.contested ??= this.cluster.nodes.map(entriesOf);
  }
}

/** The mean latency, and the mean of what the delay faults that never end add to it. */
function meanDelayMs({ latencyMs, faults }: Plan): number {
  return faults
    .filter((fault) => fault.kind === 'delay' && fault.for === undefined && fault.count === undefined)
    .reduce((sum, { by = 0, jitter = 0, rate = 1 }) => sum + rate * (by + jitter / 2), latencyMs);
}

/** The durations are in thousandths of the summary's unit. */
function summaryOf(durations: Durations, digits: number): Summary {
  const convert = (thousandths: number): number => round(thousandths / 1000, digits);
  const { totalUs, count, longestUs } = durations;
  return { p50: convert(durations.percentileUs(50)), mean: convert(totalUs / count), max: convert(longestUs) };
}

interface NodeHops {
  /** The measurement that the other fields belong to. */
  round: number;
  /** The count at the node's latest receipt, and the time of that receipt. */
  hops: number;
  atUs: number;
  /** The count at each of its sendings. Ids count up, so a message's id gives its index. */
  readonly sent: number[];
  sentCount: number;
  firstId: number;
}

/** This bounds the memory while a cluster is stalled but keeps sending. */
const mostMessagesPerNode = 16_384;

/**
 * Measures a hand-over in message delays, by following the chain of messages that leads to each node. A message counts
 * as one delay, however long it took. Time in which the chain waits for no message, such as a protocol's own timer, is
 * divided by the mean delay of a link.
 */
class HopCounter {
  private readonly nodes: NodeHops[];
  private round = 0;
  private startUs = 0;
  private isCounting = false;

  constructor(
    nodes: number,
    private readonly meanDelayUs: number,
  ) {
    this.nodes = Array.from({ length: nodes }, () => ({
      round: 0,
      hops: 0,
      atUs: 0,
      sent: [],
      sentCount: 0,
      firstId: 0,
    }));
  }

  start(atUs: number): void {
    this.round++;
    this.startUs = atUs;
    this.isCounting = true;
  }

  /** Ends the measurement, and gives its length as that node saw it. */
  stop(node: number, atUs: number): number {
    this.isCounting = false;
    return this.hopsAt(this.stateOf(node), atUs);
  }

  sent({ node, id, atUs }: SendEvent): void {
    if (!this.isCounting) return;
    const sender = this.stateOf(node);
    if (sender.sentCount === 0) sender.firstId = id;
    if (id !== sender.firstId + sender.sentCount || sender.sentCount === mostMessagesPerNode) return;
    sender.sent[sender.sentCount++] = this.hopsAt(sender, atUs);
  }

  received({ node, from, id, atUs }: ReceiveEvent): void {
    if (!this.isCounting) return;
    const sender = this.stateOf(from);
    const receiver = this.stateOf(node);
    const index = id - sender.firstId;
    const elapsed = Math.max(0, atUs - this.startUs) / this.meanDelayUs;
    // A message that was already on its way at the start counts only for the rest of its way.
    if (index < 0 || sender.sentCount === 0) receiver.hops = Math.min(1, elapsed);
    else receiver.hops = index < sender.sentCount ? sender.sent[index] + 1 : elapsed;
    receiver.atUs = atUs;
  }

  private hopsAt({ hops, atUs }: NodeHops, nowUs: number): number {
    return hops + Math.max(0, nowUs - atUs) / this.meanDelayUs;
  }

  private stateOf(id: number): NodeHops {
    const node = this.nodes[id];
    if (node.round !== this.round) {
      node.round = this.round;
      node.hops = 0;
      node.atUs = this.startUs;
      node.sentCount = 0;
    }
    return node;
  }
}
