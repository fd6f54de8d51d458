// Plays a scenario's `steps`. Messages are held at their receivers, timers stand still and holders stay inside, so
// nothing happens but what a step allows. The nodes are real, and the judge reads their trace as in any run.

import { type Fairness, FairnessObligations } from '../../../shared/fairness/fairness-obligations.ts';
import { answerPoll, fastForwardMembership } from '../../../shared/membership/fast-forward.ts';
import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { shortestStepMs } from '../../../shared/scenario/plan.ts';
import { formatStep, parseStep, type ScriptStep } from '../../../shared/scenario/steps.ts';
import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import { after } from '../../../shared/time/clock.ts';
import { idsPerIncarnation } from '../../../shared/trace/events.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';
import { messageOf } from '../../../shared/util/errors.ts';
import { formatMs, listed, nodeName } from '../../../shared/util/format.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import type { RunContext } from '../controller/run-context.ts';
import type { RunController } from '../controller/run-controller.ts';
import { keepsInvariant } from './evaluate-invariant.ts';
import { ScriptedTime } from './scripted-time.ts';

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
  /** The fault that paused each paused node. */
  private readonly pauses = new Map<number, number>();
  /** The commands of the membership service that each node is yet to be given. */
  private readonly commands: MembershipCommand[][];
  private readonly steps: ScriptStep[];
  private readonly time: ScriptedTime | null;
  /** The next step is not taken before this time on the engine's clock. */
  private notBeforeMs = 0;
  private stepsTaken = 0;

  constructor(
    private readonly controller: RunController,
    lines: readonly string[],
    private readonly protocol?: LoadedProtocol,
    /** Ends the run at the last step, with nobody let out, to show the steps so far. */
    private readonly stopsAfterSteps = false,
  ) {
    this.context = controller.context;
    this.commands = this.context.cluster.nodes.map(() => []);
    this.steps = lines.map(parseStep);
    const { nodes, engine } = this.context.plan;
    this.time = this.steps[0]?.kind === 'clocks' ? new ScriptedTime(lines, this.steps, nodes, engine === 'sim') : null;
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

  holdsBack(node: number, command: MembershipCommand): boolean {
    const { membership } = this.controller;
    if (this.isFree || membership === null) return false;
    if (command.kind === 'poll') answerPoll(membership, node, command.survey, this.commands.length);
    else this.commands[node].push(command);
    return true;
  }

  private *play(): Script {
    const { steps } = this;
    for (const [index, step] of steps.entries()) {
      if (step.kind === 'loop') return yield* this.playLoop(steps.slice(index + 1) as Action[], step.fairness);
      yield* this.take(step);
    }
    if (this.stopsAfterSteps) return this.controller.end('stopped');
    for (const node of [...this.pauses.keys()]) yield* this.take({ kind: 'resume', node });
    const isBroken = !this.recordInvariant() || this.holders.size > 1;
    if (this.controller.hasEnded) return;
    for (const node of [...this.holders]) yield* this.take({ kind: 'exit', node });
    // The point is made, and what a broken protocol goes on to do would depend on timing.
    if (isBroken) return this.controller.end('stopped');
    this.isFree = true;
    this.busy = false;
    this.controller.holdDelivery(false, false);
    for (const [node, commands] of this.commands.entries()) {
      for (const order of commands) this.context.send(node, { kind: 'membership', order });
    }
    this.review();
  }

  /** False if `expect` asks about the protocol's invariant, and the nodes' states violate it. */
  private recordInvariant(): boolean {
    const { protocol, context } = this;
    if (protocol?.invariant === undefined || context.plan.expect.invariant === undefined) return true;
    try {
      const holds = keepsInvariant(protocol, context.plan, this.statuses);
      context.record({ kind: 'invariant', node: -1, holds });
      return holds;
    } catch (error) {
      this.controller.failed(`${protocol.name}: the invariant failed: ${messageOf(error)}`);
      return false;
    }
  }

  /** One round proves an endless run, if it ends in the state in which it began and is fair to every actor. */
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
    // Where time passes, each timer that was due has fired, or the wait would have been refused.
    if (steps.some((step) => step.kind === 'wait' && step.for > 0)) {
      for (const timer of this.pendingTimers(true)) obligations.discharge(timer);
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
    const { context, controller, crashes, pauses, time } = this;
    if (step.kind === 'clocks') return undefined;
    if (step.kind === 'wait') return time?.wait(step.for, this.statuses);
    if (step.kind === 'random') return void time?.setRandom(step.node, step.value);
    const node = 'node' in step ? step.node : step.to;
    const name = nodeName(node);
    const status = this.statuses[node];
    if (step.kind === 'restart') {
      const crash = crashes.get(node);
      if (crash === undefined) return `${name} has not crashed`;
      crashes.delete(node);
      return void controller.faults.end(crash);
    }
    if (step.kind === 'resume') {
      const pause = pauses.get(node);
      if (pause === undefined) return `${name} is not paused`;
      pauses.delete(node);
      return void controller.faults.end(pause);
    }
    if (step.kind === 'crash' && !crashes.has(node)) {
      this.holders.delete(node);
      pauses.delete(node);
      this.commands[node] = [];
      return void crashes.set(node, controller.faults.add({ kind: 'crash', node }));
    }
    if (status === null || step.kind === 'crash') return `${name} is ${pauses.has(node) ? 'paused' : 'dead'}`;
    if (step.kind === 'pause') return void pauses.set(node, controller.faults.add({ kind: 'pause', node }));
    if (time) context.send(node, { kind: 'scripted-inputs', ...time.inputsOf(node) });
    switch (step.kind) {
      case 'request':
        if (status.phase !== 'idle') return `${name} has asked already`;
        return void context.send(node, { kind: 'ask', thread: 0 });
      case 'exit':
        if (!this.holders.delete(node)) return `${name} is not inside`;
        return void context.send(node, { kind: 'continue', thread: 0 });
      case 'timer':
        if (!status.timers.includes(step.name)) return `${name} has no such timer pending`;
        return time?.whyNotFire(status, step.name) ?? void context.send(node, { kind: 'fire', timer: step.name });
      case 'order': {
        const order = this.commands[node].shift();
        if (order === undefined) return `the membership service has no order for ${name}`;
        return void context.send(node, { kind: 'membership', order });
      }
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
      this.forgetLostSections();
      const earlyMs = Math.max(this.notBeforeMs, this.time?.engineMs ?? 0) - context.clock.now();
      if (earlyMs > 0) after(context.clock, earlyMs + shortestStepMs, () => this.awaitRest());
      else if (this.isAtRest()) {
        if (controller.membership) fastForwardMembership(controller.membership);
        if (!this.script?.next().done && !controller.hasEnded) this.awaitRest();
      } else if (waitedMs > quiescenceTimeoutMs + context.plan.latencyMs + context.plan.holdMs) {
        controller.failed(`The cluster did not come to rest within ${formatMs(waitedMs)} of step ${this.stepsTaken}.`);
      } else after(context.clock, Math.max(0.25, waitedMs / 2), () => this.awaitRest(sinceMs));
    });
  }

  private forgetLostSections(): void {
    for (const node of this.holders) {
      if ((this.statuses[node]?.phase ?? 'granted') === 'granted') continue;
      this.holders.delete(node);
      // The node passes on no new request until a moment has gone by.
      this.notBeforeMs = this.context.clock.now() + shortestStepMs;
    }
  }

  /** Whether the last step has had all its effects: every message is held at its receiver, and every holder has stopped inside. */
  private isAtRest(): boolean {
    const { cluster, traffic } = this.context;
    // What a dead process has sent has arrived already, and no longer counted as on its way.
    const isCounted = ({ from, id }: NodeStatus['gated'][number]): boolean =>
      cluster.nodes[from].up && Math.floor(id / idsPerIncarnation) === cluster.nodes[from].incarnation;
    return cluster.nodes.every(({ id, up }) => {
      const status = this.statuses[id];
      if (this.crashes.has(id)) return !up && status === null;
      if (this.pauses.has(id)) return true;
      if (status === null || (status.phase === 'granted') !== this.holders.has(id)) return false;
      return status.gated.filter(isCounted).length === traffic.inFlightTo(id);
    });
  }

  private fingerprint(): string {
    const nodes = this.statuses.map((status) => status && [status.phase, status.timers.toSorted(), status.fingerprint]);
    const timers = this.statuses.map((status) =>
      this.time?.timersOf(status).toSorted((a, b) => (a.name < b.name ? -1 : 1)),
    );
    return JSON.stringify([nodes, timers, this.commands]);
  }

  private enabled(): string[] {
    // As in the checker, a retransmission is not due while something that may answer it is under way.
    const isQuiet = this.statuses.every(
      (status, node) => status?.gated.length === 0 && this.commands[node].length === 0,
    );
    const others = this.statuses.flatMap((status, node) => [
      ...(this.holders.has(node) ? [actorOf({ kind: 'exit', node })] : []),
      ...(status && this.commands[node].length > 0 ? [actorOf({ kind: 'order', node })] : []),
      ...(status?.gated ?? []).map(({ from, type }) => actorOf({ kind: 'deliver', from, to: node, type, nth: 1 })),
    ]);
    return [...others, ...this.pendingTimers(true), ...(isQuiet ? this.pendingTimers(false) : [])];
  }

  /** The protocol's own, or those of recovery. */
  private pendingTimers(own: boolean): string[] {
    return this.statuses.flatMap((status, node) =>
      (status?.timers ?? [])
        .filter((name) => name.startsWith(recoveryTimerPrefix) !== own)
        .map((name) => actorOf({ kind: 'timer', node, name })),
    );
  }
}

function actorOf(step: Action): string {
  return 'from' in step ? `the link from ${nodeName(step.from)} to ${nodeName(step.to)}` : `"${formatStep(step)}"`;
}
