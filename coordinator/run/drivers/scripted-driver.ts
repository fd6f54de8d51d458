// Conducts a scenario's `steps`. Messages wait at their receivers' gates, timers stand still and holders stay inside,
// so nothing happens but what a step allows. The nodes are real, and the judge reads their trace as ever.

import { type Fairness, FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { answerPoll, fastForwardMembership } from '../../../shared/membership/fast-forward.ts';
import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import { formatStep, parseStep, type ScriptStep } from '../../../shared/scenario/steps.ts';
import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import { after } from '../../../shared/time/clock.ts';
import { idsPerIncarnation } from '../../../shared/trace/events.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';
import { formatMs, listed, nodeName } from '../../../shared/util/format.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import type { RunContext } from '../controller/run-context.ts';
import type { RunController } from '../controller/run-controller.ts';

type Action = Exclude<ScriptStep, { kind: 'loop' }>;

/** It yields whenever the cluster must come to rest. Callbacks resume it, since simulated time waits for no promise. */
type Script = Generator<void, void, void>;

const quiescenceTimeoutMs = 60_000;

export class ScriptedDriver implements LoadDriver {
  readonly automatic = false;
  busy = true;
  private readonly context: RunContext;
  private script: Script | undefined;
  /** Whether the steps are over, and the cluster runs by itself. */
  private isFree = false;
  private statuses: (NodeStatus | null)[] = [];
  private readonly holders = new Set<number>();
  /** The fault that killed each dead node. */
  private readonly crashes = new Map<number, number>();
  /** What the membership service has ordered, and each node is yet to be told. */
  private readonly orders: MembershipCommand[][];
  private stepsTaken = 0;

  constructor(
    private readonly controller: RunController,
    private readonly lines: readonly string[],
  ) {
    this.context = controller.context;
    this.orders = this.context.cluster.nodes.map(() => []);
    controller.holdDelivery(true, true);
  }

  review(): void {
    if (this.script === undefined) {
      this.script = this.play();
      this.awaitRest();
    }
    const { waiting, inside } = this.context.cluster.threadsIn;
    if (this.busy || waiting + inside > 0) return;
    this.busy = true;
    this.controller.finish();
  }

  atBreakpoint(node: number): void {
    if (this.isFree) this.context.send(node, { kind: 'continue', thread: 0 });
    else this.holders.add(node);
  }

  holdsBack(node: number, order: MembershipCommand): boolean {
    const { membership } = this.controller;
    if (this.isFree || membership === null) return false;
    if (order.kind === 'poll') answerPoll(membership, node, order.survey, this.orders.length);
    else this.orders[node].push(order);
    return true;
  }

  private *play(): Script {
    const steps = this.lines.map(parseStep);
    for (const [index, step] of steps.entries()) {
      if (step.kind === 'loop') return yield* this.playLoop(steps.slice(index + 1) as Action[], step.fairness);
      yield* this.take(step);
    }
    const overlap = this.holders.size > 1;
    for (const node of [...this.holders]) yield* this.take({ kind: 'exit', node });
    // The point is made, and what a broken protocol goes on to do would depend on timing.
    if (overlap) return this.controller.end('stopped');
    this.isFree = true;
    this.busy = false;
    this.controller.holdDelivery(false, false);
    for (const [node, orders] of this.orders.entries()) {
      for (const order of orders) this.context.send(node, { kind: 'membership', order });
    }
    this.review();
  }

  /** One round proves an endless run, if it ends in the very state in which it began and slights nobody. */
  private *playLoop(steps: Action[], fairness: Fairness): Script {
    const { cluster } = this.context;
    const start = this.fingerprint();
    const entriesBefore = cluster.entries;
    const obligations = new FairnessObligations(fairness, this.enabled());
    let starved = cluster.nodes.map(({ id }) => id);
    for (const step of steps) {
      yield* this.take(step);
      obligations.discharge(actorOf(step));
      obligations.visit(this.enabled());
      starved = starved.filter((node) => this.statuses[node]?.phase === 'waiting');
    }
    if (this.fingerprint() !== start) {
      return this.controller.failed('The loop does not end in the state in which it began, so it proves nothing.');
    }
    if (obligations.pending.size > 0) {
      return this.controller.failed(
        `Under ${fairness} fairness the loop must not leave out ${listed([...obligations.pending])}.`,
      );
    }
    this.context.record({
      kind: 'loop',
      node: -1,
      steps: steps.length,
      entries: cluster.entries - entriesBefore,
      starved,
    });
    this.controller.end('finished');
  }

  private *take(step: Action): Script {
    const obstacle = this.begin(step);
    this.stepsTaken++;
    if (obstacle !== undefined) {
      const advice = 'Has the protocol changed since these steps were saved? Then check it again.';
      this.controller.failed(`Step ${this.stepsTaken} (${formatStep(step)}) cannot be taken: ${obstacle}. ${advice}`);
    }
    yield;
  }

  /** Gives the reason, if the step is impossible. */
  private begin(step: Action): string | undefined {
    const { context, controller, crashes } = this;
    if (step.kind === 'clocks' || step.kind === 'wait') return 'time is not supported';
    const node = 'node' in step ? step.node : step.to;
    const name = nodeName(node);
    const status = this.statuses[node];
    if (step.kind === 'restart') {
      const crash = crashes.get(node);
      if (crash === undefined) return `${name} has not crashed`;
      crashes.delete(node);
      return void controller.faults.end(crash);
    }
    if (status === null) return `${name} is dead`;
    switch (step.kind) {
      case 'request':
        if (status.phase !== 'idle') return `${name} has asked already`;
        return void context.send(node, { kind: 'ask', thread: 0 });
      case 'exit':
        if (!this.holders.delete(node)) return `${name} is not inside`;
        return void context.send(node, { kind: 'continue', thread: 0 });
      case 'timer':
        if (!status.timers.includes(step.name)) return `${name} has no such timer pending`;
        return void context.send(node, { kind: 'fire', timer: step.name });
      case 'crash':
        this.holders.delete(node);
        this.orders[node] = [];
        return void crashes.set(node, controller.faults.add({ kind: 'crash', node }));
      case 'order': {
        const order = this.orders[node].shift();
        if (order === undefined) return `the membership service has no order for ${name}`;
        return void context.send(node, { kind: 'membership', order });
      }
      case 'pause':
      case 'resume':
      case 'random':
        return 'time is not supported';
      default: {
        const { kind, from, type, nth } = step;
        const message = status.gated.filter((waiting) => waiting.from === from && waiting.type === type)[nth - 1];
        if (message === undefined) return `no such message is on its way from ${nodeName(from)} to ${name}`;
        if (kind !== 'deliver') context.send(node, { kind: 'release-message', from, id: message.id, action: kind });
        if (kind !== 'drop') context.send(node, { kind: 'release-message', from, id: message.id, action: 'deliver' });
        return undefined;
      }
    }
  }

  private awaitRest(sinceMs = this.context.clock.now()): void {
    const { context, controller } = this;
    context.inspect(true, (statuses) => {
      if (controller.hasEnded) return;
      const waitedMs = context.clock.now() - sinceMs;
      this.statuses = statuses;
      if (this.isAtRest()) {
        if (controller.membership) fastForwardMembership(controller.membership);
        if (!this.script?.next().done && !controller.hasEnded) this.awaitRest();
      } else if (waitedMs > quiescenceTimeoutMs + context.plan.latencyMs + context.plan.holdMs) {
        controller.failed(`The cluster did not come to rest within ${formatMs(waitedMs)} of step ${this.stepsTaken}.`);
      } else after(context.clock, Math.max(0.25, waitedMs / 2), () => this.awaitRest(sinceMs));
    });
  }

  /** Whether the last step has had all its effects: every message is at a gate, and every holder has stopped inside. */
  private isAtRest(): boolean {
    const { cluster, traffic } = this.context;
    // What a dead process has sent is at the gates already, and no longer counted as on its way.
    const isCounted = ({ from, id }: NodeStatus['gated'][number]): boolean =>
      cluster.nodes[from].up && Math.floor(id / idsPerIncarnation) === cluster.nodes[from].incarnation;
    return cluster.nodes.every(({ id, up }) => {
      const status = this.statuses[id];
      if (this.crashes.has(id)) return !up && status === null;
      if (status === null || (status.phase === 'granted') !== this.holders.has(id)) return false;
      return status.gated.filter(isCounted).length === traffic.inFlightTo(id);
    });
  }

  private fingerprint(): string {
    const nodes = this.statuses.map((status) => status && [status.phase, status.timers.toSorted(), status.fingerprint]);
    return JSON.stringify([nodes, this.orders]);
  }

  private enabled(): string[] {
    // As in the checker, a retransmission is not due while something that may answer it is under way.
    const isQuiet = this.statuses.every((status, node) => status?.gated.length === 0 && this.orders[node].length === 0);
    return this.statuses.flatMap((status, node) => {
      if (status === null) return [];
      const timers = status.timers.filter((name) => isQuiet || !name.startsWith(recoveryTimerPrefix));
      return [
        ...(this.holders.has(node) ? [actorOf({ kind: 'exit', node })] : []),
        ...(this.orders[node].length > 0 ? [actorOf({ kind: 'order', node })] : []),
        ...timers.map((name) => actorOf({ kind: 'timer', node, name })),
        ...status.gated.map(({ from, type }) => actorOf({ kind: 'deliver', from, to: node, type, nth: 1 })),
      ];
    });
  }
}

function actorOf(step: Action): string {
  return 'from' in step ? `the link from ${nodeName(step.from)} to ${nodeName(step.to)}` : `"${formatStep(step)}"`;
}
