// Decides that nobody will enter again. A cluster with no message on its way and no timer set is stalled for certain.
// Otherwise the watchdog waits for a time-out that covers several laps of the slowest hop. It also counts completed
// rounds of inspection, so that a slow machine gets more time.

import { addedDelayMs, isNodeFault } from '../../../shared/faults/fault.ts';
import { tickMs } from '../../../shared/membership/membership-service.ts';
import { upperMs } from '../../../shared/scenario/distribution.ts';
import { maxBackOff, resendMsFor } from '../../../shared/stack/retransmit-layer.ts';
import { after } from '../../../shared/time/clock.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';
import { formatMs, listed, nodeName } from '../../../shared/util/format.ts';
import { floodMessage, mostInFlight } from '../../../shared/util/limits.ts';
import { isRunning } from '../../judge/cluster-state.ts';
import { losesEverySection } from '../../judge/stall.ts';
import type { FaultSchedule } from './fault-schedule.ts';
import { type LeaseTimes, onSlowestClock } from './lease-timeout.ts';
import type { RunContext } from './run-context.ts';

export interface WatchdogHost {
  /** Whether the cluster is being held back on purpose, or is about to be given work. */
  isOccupied(): boolean;
  /** Whether a thread that is idle and not finished will ask again by itself. */
  isAutomatic(): boolean;
  stalled(): void;
  failed(message: string): void;
}

const leastStallTimeoutMs = 3000;
const leastRounds = 30;
const laps = 3;
const lostRandomSections = 1000;
/** One attempt of a protocol that retries by itself is taken to need this many messages in a row: two round trips. */
const messagesPerAttempt = 4;
/** If random losses let fewer than one attempt in this many succeed, bad luck cannot be told from a stall. */
const mostAttempts = 100;
/** A cluster that cannot be stalled is looked at only to notice a hung node, which need not cost it much. */
const ticksPerIdleLook = 10;
/** A node that ignores this many ticks, or a section that overruns by as many, leaves the run without a verdict. */
const hangTicks = 200;

export class Watchdog {
  private changes = -1;
  private quietSinceMs = 0;
  private overflowBefore = 0;
  private lostBefore = 0;
  private rounds = 0;
  private readonly roundsNeeded: number;
  private longestWaitMs = 0;
  /** The traffic count at the last round, if that round found the cluster silent. */
  private silentAt: number | null = null;
  private inspecting = false;
  private unansweredTicks = 0;
  private overrunTicks = 0;
  private occupiedTicks = 0;
  private reported = false;
  /** The count of completed entries when the watchdog last reported that every section is lost. */
  private reportedLossesAt = -1;

  constructor(
    private readonly context: RunContext,
    private readonly faults: FaultSchedule,
    private readonly lease: LeaseTimes,
    private readonly host: WatchdogHost,
  ) {
    const { engine, nodes } = context.plan;
    this.roundsNeeded = Math.max(leastRounds, engine === 'sim' ? 0 : laps * (nodes + 2));
  }

  tick(): void {
    const { context } = this;
    const moved = this.noticeChange();
    if (this.isFlooded()) return this.host.failed(floodMessage(context.plan.nodes));
    if (!moved && this.inspecting && ++this.unansweredTicks === hangTicks) {
      const names = listed(context.unanswering.map(nodeName));
      this.host.failed(`${names} gave no answer for ${formatMs(hangTicks * tickMs)}; is the process stopped or hung?`);
    }
    const holder = this.overrunningHolder();
    this.overrunTicks = holder === undefined || moved ? 0 : this.overrunTicks + 1;
    if (holder !== undefined && this.overrunTicks === 3 * hangTicks) {
      this.host.failed(`work has not returned on ${nodeName(holder)} for ${formatMs(3 * hangTicks * tickMs)}.`);
    }
    if (this.losesForGood()) return this.reportLosses();
    if (moved || this.reported) return;
    // A simulated node cannot hang, and an outage as long as a lease can last for many ticks.
    if (context.plan.engine === 'sim' && this.faults.awaitsChange) this.startOver();
    else if (this.host.isOccupied() && ++this.occupiedTicks % ticksPerIdleLook !== 0) this.startOver();
    else this.inspect();
  }

  /** Real links drop what they cannot queue, so that counts as being on its way. */
  private isFlooded(): boolean {
    const { plan, cluster, traffic, inFlight } = this.context;
    if (cluster.nodes.some((node) => !isRunning(node))) this.overflowBefore = traffic.undeliverable;
    return inFlight + traffic.undeliverable - this.overflowBefore > mostInFlight(plan.nodes);
  }

  /** Threads that enter, lose the lock and ask again keep the cluster moving, but they make no progress. */
  private losesForGood(): boolean {
    const { plan, cluster, clock } = this.context;
    if (!losesEverySection(cluster) || this.reportedLossesAt === cluster.entries) return false;
    if (this.host.isOccupied() || this.faults.awaitsChange) return false;
    // Where times vary, or a section has once fitted into its lease, another may fit by chance.
    const varies = [plan.hold, plan.latency].some(({ kind }) => kind !== 'constant');
    const mayFit = varies || cluster.entries > 0 || !this.faults.active.every(isNodeFault);
    if (mayFit && plan.patienceMs === undefined && cluster.lostInARow < lostRandomSections) return false;
    return clock.now() - cluster.lastExitUs / 1000 >= (plan.patienceMs ?? leastStallTimeoutMs);
  }

  private reportLosses(): void {
    const { context } = this;
    this.reportedLossesAt = context.cluster.entries;
    context.record({ kind: 'stall', node: -1, silent: false, statuses: context.cluster.nodes.map(() => null) });
    this.host.stalled();
  }

  private overrunningHolder(): number | undefined {
    const { plan, clock, cluster } = this.context;
    if (plan.work === null || cluster.threadsIn.inside === 0 || this.host.isOccupied()) return undefined;
    const dueUs = (clock.now() - plan.holdMs) * 1000;
    const overruns = cluster.nodes.filter(isRunning).find(({ threads }) => {
      return threads.some(({ phase, sinceUs }) => phase === 'inside' && sinceUs < dueUs);
    });
    return overruns?.id;
  }

  private noticeChange(): boolean {
    const changes = this.context.cluster.changes + this.faults.changes;
    if (changes === this.changes) return false;
    this.changes = changes;
    this.overflowBefore = this.context.traffic.undeliverable;
    this.startOver();
    return true;
  }

  private startOver(): void {
    this.quietSinceMs = this.context.clock.now();
    this.lostBefore = this.context.traffic.lost;
    this.reported = false;
    this.rounds = 0;
    this.longestWaitMs = 0;
    this.silentAt = null;
  }

  private inspect(): void {
    if (this.inspecting) return;
    this.inspecting = true;
    this.context.inspect(false, (statuses) => {
      this.inspecting = false;
      this.unansweredTicks = 0;
      if (this.noticeChange() || this.isBusy()) this.startOver();
      else this.checkStall(statuses);
    });
  }

  private isBusy(): boolean {
    if (this.host.isOccupied() || this.faults.awaitsChange) return true;
    const automatic = this.host.isAutomatic();
    return this.context.cluster.nodes.filter(isRunning).some(({ threads }) => {
      return threads.some(({ phase, finished }) => phase === 'inside' || (phase === 'idle' && automatic && !finished));
    });
  }

  private checkStall(statuses: (NodeStatus | null)[]): void {
    const { context } = this;
    this.rounds++;
    for (const status of statuses) this.longestWaitMs = Math.max(this.longestWaitMs, status?.longestWaitMs ?? 0);
    const silentAt = this.isSilent(statuses) ? context.traffic.events : null;
    const silent = silentAt !== null && silentAt === this.silentAt;
    this.silentAt = silentAt;
    const timedOut =
      this.rounds >= this.roundsNeeded && context.clock.now() - this.quietSinceMs >= this.stallTimeoutMs();
    const doubt = !silent && timedOut ? this.reasonForDoubt() : undefined;
    if (doubt !== undefined) this.host.failed(this.describeDoubt(doubt));
    else if (silent || timedOut) this.report(silent);
    else if (this.roundsNeeded > leastRounds && this.rounds < this.roundsNeeded) {
      after(context.clock, leastStallTimeoutMs / this.roundsNeeded, () => this.reported || this.inspect());
    }
  }

  private isSilent(statuses: (NodeStatus | null)[]): boolean {
    const { plan, cluster, inFlight } = this.context;
    // A lock client waits for servers that we cannot inspect.
    if (plan.recovery === 'regroup' || inFlight > 0 || this.context.isClient) return false;
    return statuses.every((status, id) => {
      if (status === null) return true;
      // Threads that wait while their node does not may only be slow in passing on the local lock.
      const expected = cluster.nodes[id].threads.some(({ phase }) => phase === 'waiting') ? 'waiting' : 'idle';
      return status.phase === expected && status.timers.length === 0 && status.delayed === 0;
    });
  }

  /** The share of messages that the random losses let through. */
  private get arrivalRate(): number {
    const lossRates = this.faults.active.map(({ kind, rate = 1 }) => (kind === 'drop' && rate < 1 ? rate : 0));
    return lossRates.reduce((share, rate) => share * (1 - rate), 1);
  }

  /** Under random losses, a protocol with timers may give up an attempt and begin again, this often on average. */
  private get attemptsNeeded(): number {
    const retries = this.lease.patienceMs > 0 || (this.context.plan.recovery === 'none' && this.longestWaitMs > 0);
    return retries ? this.arrivalRate ** -messagesPerAttempt : 1;
  }

  /** Why a long wait may be mere chance. A user who gives the patience has decided what counts as a stall. */
  private reasonForDoubt(): string | undefined {
    const { plan, traffic } = this.context;
    if (plan.patienceMs !== undefined) return undefined;
    if (this.attemptsNeeded > mostAttempts && traffic.lost > this.lostBefore) return 'so many messages are dropped';
    const { lengthMs } = this.lease;
    const mayOutlastLease = lengthMs > 0 && messagesPerAttempt * upperMs(plan.latency) > lengthMs;
    if (mayOutlastLease && plan.latency.kind !== 'constant')
      return 'the random latency is so long, compared with the lease,';
    return undefined;
  }

  private describeDoubt(reason: string): string {
    return (
      `Nobody has entered for ${formatMs(this.context.clock.now() - this.quietSinceMs)}, but ${reason} that this ` +
      'may be bad luck. Say with --patience how long a wait counts as a stall.'
    );
  }

  private stallTimeoutMs(): number {
    const { nodes, latency, usualDelayMs, recovery, patienceMs, faults } = this.context.plan;
    if (patienceMs !== undefined) return patienceMs;
    const latencyMs = upperMs(latency);
    const { toleratedMs } = this.context.addedDelay;
    const resendMs = recovery === 'none' ? 0 : resendMsFor(nodes, usualDelayMs + toleratedMs);
    const { arrivalRate } = this;
    let hopMs = latencyMs + toleratedMs;
    for (const fault of this.faults.active) hopMs += addedDelayMs(fault, latencyMs);
    hopMs = Math.max(hopMs, this.longestWaitMs + latencyMs) * Math.min(this.attemptsNeeded, mostAttempts);
    if (arrivalRate < 1) hopMs += (maxBackOff * resendMs) / arrivalRate;
    const protocolMs = Math.max(leastStallTimeoutMs, this.lease.patienceMs, laps * (nodes + 2) * hopMs);
    // Recovery needs about 20 time-outs to suspect a peer.
    return onSlowestClock(protocolMs, [...faults, ...this.faults.active]) + 24 * resendMs;
  }

  private report(silent: boolean): void {
    this.reported = true;
    this.context.inspect(true, (statuses) => {
      if (this.noticeChange() || this.host.isOccupied()) return this.startOver();
      this.context.record({ kind: 'stall', node: -1, silent, statuses });
      this.host.stalled();
    });
  }
}
