// Conducts a scenario's `steps`. Messages wait at their receivers' gates, timers stand still and holders stay inside,
// so nothing happens but what a step allows. The nodes are real, and the judge reads their trace as ever.
import { after } from '../../shared/clock.ts';
import { recoveryTimerPrefix } from '../../shared/layer.ts';
import type { MembershipOrder } from '../../shared/recovery/membership.ts';
import type { NodeStatus } from '../../shared/runtime/control.ts';
import { type Fairness, formatStep, parseStep, type ScriptStep } from '../../shared/scenario/steps.ts';
import { idsPerIncarnation } from '../../shared/trace/events.ts';
import { formatMs, listed, nodeName } from '../../shared/words.ts';
import { Debts } from '../explore/debts.ts';
import type { Conductor } from './conductor.ts';
import type { Director } from './director.ts';
import { answerPoll, hurry } from './hurried-authority.ts';
import type { Stage } from './stage.ts';

type Action = Exclude<ScriptStep, { kind: 'loop' }>;

/** It yields whenever the cluster must come to rest. Callbacks resume it, since simulated time waits for no promise. */
type Script = Generator<void, void, void>;

const patienceMs = 60_000;

export class Replay implements Conductor {
  readonly automatic = false;
  busy = true;
  private readonly stage: Stage;
  private script: Script | undefined;
  /** Whether the steps are over, and the cluster runs by itself. */
  private isFree = false;
  private statuses: (NodeStatus | null)[] = [];
  private readonly holders = new Set<number>();
  /** The fault that killed each dead node. */
  private readonly crashes = new Map<number, number>();
  /** What the membership authority has ordered, and each node is yet to be told. */
  private readonly orders: MembershipOrder[][];
  private stepsTaken = 0;

  constructor(
    private readonly director: Director,
    private readonly lines: readonly string[],
  ) {
    this.stage = director.stage;
    this.orders = this.stage.cluster.nodes.map(() => []);
    director.setGate(true, true);
  }

  review(): void {
    if (this.script === undefined) {
      this.script = this.play();
      this.awaitRest();
    }
    const { waiting, inside } = this.stage.cluster.threadsIn;
    if (this.busy || waiting + inside > 0) return;
    this.busy = true;
    this.director.finish();
  }

  trapped(node: number): void {
    if (this.isFree) this.stage.order(node, { kind: 'proceed', thread: 0 });
    else this.holders.add(node);
  }

  holdsBack(node: number, order: MembershipOrder): boolean {
    const { authority } = this.director;
    if (this.isFree || authority === null) return false;
    if (order.kind === 'poll') answerPoll(authority, node, order.survey, this.orders.length);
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
    if (overlap) return this.director.end('stopped');
    this.isFree = true;
    this.busy = false;
    this.director.setGate(false, false);
    for (const [node, orders] of this.orders.entries()) {
      for (const order of orders) this.stage.order(node, { kind: 'membership', order });
    }
    this.review();
  }

  /** One round proves an endless run, if it ends in the very state in which it began and slights nobody. */
  private *playLoop(steps: Action[], fairness: Fairness): Script {
    const { cluster } = this.stage;
    const start = this.fingerprint();
    const entriesBefore = cluster.entries;
    const debts = new Debts(fairness, this.enabled());
    let starved = cluster.nodes.map(({ id }) => id);
    for (const step of steps) {
      yield* this.take(step);
      debts.pay(actorOf(step));
      debts.visit(this.enabled());
      starved = starved.filter((node) => this.statuses[node]?.phase === 'waiting');
    }
    if (this.fingerprint() !== start) {
      return this.director.failed('The loop does not end in the state in which it began, so it proves nothing.');
    }
    if (debts.owed.size > 0) {
      return this.director.failed(`Under ${fairness} fairness the loop must not leave out ${listed([...debts.owed])}.`);
    }
    this.stage.record({
      kind: 'loop',
      node: -1,
      steps: steps.length,
      entries: cluster.entries - entriesBefore,
      starved,
    });
    this.director.end('finished');
  }

  private *take(step: Action): Script {
    const obstacle = this.begin(step);
    this.stepsTaken++;
    if (obstacle !== undefined) {
      const advice = 'Has the protocol changed since these steps were saved? Then check it again.';
      this.director.failed(`Step ${this.stepsTaken} (${formatStep(step)}) cannot be taken: ${obstacle}. ${advice}`);
    }
    yield;
  }

  /** Gives the reason, if the step is impossible. */
  private begin(step: Action): string | undefined {
    const { stage, director, crashes } = this;
    const node = 'node' in step ? step.node : step.to;
    const name = nodeName(node);
    const status = this.statuses[node];
    if (step.kind === 'restart') {
      const crash = crashes.get(node);
      if (crash === undefined) return `${name} has not crashed`;
      crashes.delete(node);
      return void director.faults.end(crash);
    }
    if (status === null) return `${name} is dead`;
    switch (step.kind) {
      case 'request':
        if (status.phase !== 'idle') return `${name} has asked already`;
        return void stage.order(node, { kind: 'ask', thread: 0 });
      case 'exit':
        if (!this.holders.delete(node)) return `${name} is not inside`;
        return void stage.order(node, { kind: 'proceed', thread: 0 });
      case 'timer':
        if (!status.timers.includes(step.name)) return `${name} has no such timer pending`;
        return void stage.order(node, { kind: 'fire', timer: step.name });
      case 'crash':
        this.holders.delete(node);
        this.orders[node] = [];
        return void crashes.set(node, director.faults.add({ kind: 'crash', node }));
      case 'order': {
        const order = this.orders[node].shift();
        if (order === undefined) return `the membership authority has no order for ${name}`;
        return void stage.order(node, { kind: 'membership', order });
      }
      default: {
        const { kind, from, type, nth } = step;
        const message = status.gated.filter((waiting) => waiting.from === from && waiting.type === type)[nth - 1];
        if (message === undefined) return `no such message is on its way from ${nodeName(from)} to ${name}`;
        if (kind !== 'deliver') stage.order(node, { kind: 'admit', from, id: message.id, action: kind });
        if (kind !== 'drop') stage.order(node, { kind: 'admit', from, id: message.id, action: 'deliver' });
        return undefined;
      }
    }
  }

  private awaitRest(sinceMs = this.stage.clock.now()): void {
    const { stage, director } = this;
    stage.inspect(true, (statuses) => {
      if (director.hasEnded) return;
      const waitedMs = stage.clock.now() - sinceMs;
      this.statuses = statuses;
      if (this.isAtRest()) {
        if (director.authority) hurry(director.authority);
        if (!this.script?.next().done && !director.hasEnded) this.awaitRest();
      } else if (waitedMs > patienceMs + stage.plan.latencyMs + stage.plan.holdMs) {
        director.failed(`The cluster did not come to rest within ${formatMs(waitedMs)} of step ${this.stepsTaken}.`);
      } else after(stage.clock, Math.max(0.25, waitedMs / 2), () => this.awaitRest(sinceMs));
    });
  }

  /** Whether the last step has had all its effects: every message is at a gate, and every holder has stopped inside. */
  private isAtRest(): boolean {
    const { cluster, traffic } = this.stage;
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
