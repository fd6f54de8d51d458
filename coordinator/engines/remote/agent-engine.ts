// A cluster of nodes that have joined over the network, on whatever hosts.
//
// A node sends nothing to a peer until the coordinator has recorded the trace that leads up to it, and enters and
// leaves the section by asking the coordinator. So records arrive in an order that respects causality, without any
// clock, and a trace that is lost with its host has had no effect on anyone. For the same reason a node is dead, or
// paused, from the moment that the coordinator stops listening to it.
import { generateSecret } from '../../../node/net/secret.ts';
import { type CodeBundle, packScenario } from '../../../node/user-code/code-bundle.ts';
import { type FromChild, fromAgentSchema, type ProcessAction } from '../../../shared/control/agent-messages.ts';
import type { Command } from '../../../shared/control/control-messages.ts';
import type { RemoteCommand, RemoteMessage } from '../../../shared/control/process-messages.ts';
import { after } from '../../../shared/time/clock.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { counted } from '../../../shared/util/format.ts';
import { readDurationMs } from '../../../shared/util/value-readers.ts';
import type { Engine } from '../core/engine.ts';
import { RealEngine, type RealSetup } from '../real/real-engine.ts';
import { AgentRegistry } from './agent-registry.ts';
import { AgentServer } from './agent-server.ts';
import { LogCollector } from './log-collector.ts';
import { NodeSlot } from './node-slot.ts';
import { type RecordReader, recordReader } from './records.ts';

export interface AgentEngineOptions {
  secret: string;
  /** Shows the user who comes and goes. */
  say(text: string): void;
  /** How long a node may be out of touch before it counts as dead. */
  lostAfterMs?: number;
}

const stopMs = 5000;

export abstract class AgentEngine extends RealEngine implements Engine {
  protected readonly slots: NodeSlot[];
  protected readonly agents: AgentRegistry;
  protected readonly agentServer: AgentServer;
  private readonly joinMs: number;
  private readonly runId = generateSecret();
  private readonly knownFaults = new Set<number>();
  private readonly readRecord: RecordReader;
  private bundle: CodeBundle = { scenario: {}, files: {} };
  private hasBegun = false;
  private postponed: (() => void)[] = [];

  constructor(setup: RealSetup, { secret, say, lostAfterMs = 10_000 }: AgentEngineOptions) {
    super(setup);
    const { nodes, threads, joinTimeout } = setup.plan;
    const ids = { nodes, threads, faults: this.knownFaults };
    this.joinMs = readDurationMs(joinTimeout);
    this.readRecord = recordReader(ids);
    this.slots = Array.from({ length: nodes }, (_, id) => new NodeSlot(id));
    this.agents = new AgentRegistry(this.slots, fromAgentSchema(ids), lostAfterMs, new LogCollector(setup.out, say), {
      joined: (slot) => this.guard(() => this.joined(slot)),
      heard: (slot, incarnation, event) => this.guard(() => this.heard(slot, incarnation, event)),
      returned: () => this.answerPostponed(),
      left: (slot, how) => this.guard(() => this.died(slot, `${slot.name} ${how}.`, true)),
    });
    this.agentServer = new AgentServer(secret, this.agents);
  }

  abstract canRestart(node: number): boolean;
  /** Makes the agent server reachable. */
  protected abstract open(): Promise<void>;
  /** Undoes `open`, however far that has got. */
  protected abstract close(): Promise<void>;
  protected abstract inject(slot: NodeSlot, action: ProcessAction): Promise<void>;
  /** Starts an agent for a node that has no agent yet. */
  protected abstract startAgent(slot: NodeSlot): Promise<void>;
  /** False if a fault has stopped its agent. */
  protected abstract canAnswer(slot: NodeSlot): boolean;

  send(node: number, command: Command): void {
    const { incarnation } = this.slots[node];
    if (command.kind === 'fault') this.knownFaults.add(command.index);
    if (command.kind === 'kill-thread') this.knownFaults.add(command.fault);
    // Whether an entry breaks exclusion may depend on whether that node is alive. Under `regroup`, its eviction decides.
    if (
      command.kind === 'resource' &&
      this.setup.plan.recovery !== 'regroup' &&
      this.slots.some((slot) => slot.isOutOfTouch)
    ) {
      this.postponed.push(() => this.slots[node].incarnation === incarnation && this.send(node, command));
    } else this.command(node, command);
  }

  sync(): void {}

  kill(node: number): void {
    const slot = this.slots[node];
    slot.endIncarnation('killed');
    this.act(slot, () => this.inject(slot, 'kill'));
    // The death is recorded before any socket is read again, and so before whatever follows from it.
    queueMicrotask(() => this.guard(() => this.announceDeath(slot, '')));
  }

  restart(node: number): void {
    const slot = this.slots[node];
    const overdue = `no node joined in ${this.joinMs / 1000} s to take the place of ${slot.name}.`;
    slot.deadline = after(this.clock, this.joinMs, () => this.fail(new NoVerdictError(overdue)));
    this.act(slot, async () => {
      if (slot.state === 'killed') slot.state = 'vacant';
      if (slot.state !== 'vacant') return;
      if (slot.agent === null) await this.startAgent(slot);
      else this.assign(slot);
    });
  }

  pause(node: number): void {
    const slot = this.slots[node];
    slot.pause();
    this.act(slot, () => this.inject(slot, 'pause'));
    this.answerPostponed();
  }

  resume(node: number): void {
    const slot = this.slots[node];
    const resume = slot.prepareResume();
    this.act(slot, () => this.inject(slot, 'resume').then(resume));
  }

  counterValue(): number {
    return this.setup.counter.value;
  }

  protected async startNodes(): Promise<void> {
    this.bundle = await packScenario(this.setup.scenario);
    if (this.phase === 'launching') await this.open();
    if (this.hasBegun) return;
    this.limitLaunch(this.joinMs, () => {
      const joined = this.slots.filter(({ agent }) => agent !== null).length;
      return `${joined} of ${counted(this.slots.length, 'node')} had joined; --join-timeout allows more time`;
    });
  }

  protected begin(): (number | null)[] {
    for (const slot of this.slots) this.tellOrigin(slot);
    return this.slots.map(({ pid }) => pid);
  }

  protected command(node: number, command: RemoteCommand): void {
    const slot = this.slots[node];
    if (slot.state === 'up') slot.unlessPaused(() => slot.agent?.channel.send({ kind: 'command', command }));
  }

  protected async endNodes(hasRun: boolean): Promise<void> {
    await Promise.all(this.slots.map(({ busy }) => busy));
    await this.agents.end(hasRun, stopMs, (slot) => this.canAnswer(slot));
    this.agentServer.close();
    await this.close();
  }

  private act(slot: NodeSlot, action: () => Promise<void>): void {
    slot.busy = slot.busy.then(action).catch((error: unknown) => this.fail(error));
  }

  private joined(slot: NodeSlot): void {
    if (this.hasBegun) return this.assign(slot);
    if (this.slots.some(({ agent }) => agent === null)) return;
    // No node starts before all agents have joined, so until then an agent may leave without harm.
    this.hasBegun = true;
    const describe = (node: number): string =>
      `${this.slots[node].name} at ${this.slots[node].url || 'no address yet'}`;
    this.awaitLinks(describe, '; each must reach the others at their addresses, which `node --advertise` sets');
    for (const each of this.slots) this.assign(each);
  }

  private assign(slot: NodeSlot): void {
    const { id, incarnation, agent } = slot;
    slot.state = 'starting';
    agent?.compareClocks();
    agent?.channel.send({ kind: 'assign', id, incarnation, run: this.runId, ...this.bundle });
  }

  private tellOrigin({ id, agent }: NodeSlot): void {
    this.command(id, { kind: 'origin', originMs: this.clock.originMs + (agent?.offsetMs ?? 0) });
  }

  private heard(slot: NodeSlot, incarnation: number, event: FromChild): void {
    if (incarnation !== slot.incarnation || (slot.state !== 'up' && slot.state !== 'starting')) return;
    if (event.kind === 'exited')
      return this.died(slot, `On ${slot.host}, ${event.report}`, event.wasKilled && slot.state === 'up');
    slot.unlessPaused(() => {
      if (event.kind === 'message') this.receive(slot, event.message);
      else this.listening(slot, event.url, event.pid);
    });
  }

  private listening(slot: NodeSlot, url: string, pid: number | null): void {
    const { id, incarnation } = slot;
    const isRestart = slot.state === 'starting' && this.phase === 'running';
    Object.assign(slot, { state: 'up', url, pid } satisfies Partial<NodeSlot>);
    this.peers.arrive({ id, incarnation, url });
    if (!isRestart) return;
    slot.deadline?.cancel();
    slot.deadline = null;
    this.tellOrigin(slot);
    this.setup.listener.up(id, incarnation, pid);
  }

  private receive(slot: NodeSlot, message: RemoteMessage): void {
    if (message.kind === 'failed') {
      const text = slot.state === 'up' ? message.message : `${slot.name}: ${message.message}`;
      this.fail(new NoVerdictError(text), message.livelock);
    } else if (message.kind === 'linked') this.linked(slot.id);
    else if (message.kind === 'confirm') this.command(slot.id, { kind: 'traced' });
    else if (this.phase === 'launching' || slot.state !== 'up')
      this.agents.disconnect(slot, 'was disconnected, because it sent a message before the run had started');
    else if (message.kind === 'trace') this.record(slot, message.record);
    else this.setup.listener.report(slot.id, message);
  }

  private record(slot: NodeSlot, text: string): void {
    let read: ReturnType<RecordReader>;
    try {
      read = this.readRecord(slot.id, text);
    } catch (error) {
      return this.agents.disconnect(slot, `was disconnected because of its trace: ${messageOf(error).slice(0, 300)}`);
    }
    this.setup.recorder.addRecord(read.record, read.events);
  }

  /** `isCrash` is false if the node failed by itself, which leaves the run without a verdict. */
  private died(slot: NodeSlot, detail: string, isCrash: boolean): void {
    const { state } = slot;
    if (state === 'killed' && !this.canRestart(slot.id)) slot.state = 'vacant';
    if (state === 'vacant' || state === 'killed' || this.phase === 'stopping') return;
    slot.endIncarnation('vacant');
    if (this.phase === 'launching' || !isCrash) this.fail(new NoVerdictError(detail));
    else if (state === 'up') this.announceDeath(slot, detail);
  }

  private announceDeath({ id }: NodeSlot, detail: string): void {
    this.peers.depart(id);
    this.setup.listener.down(id, detail);
    this.answerPostponed();
  }

  private answerPostponed(): void {
    for (const answer of this.postponed.splice(0)) answer();
  }
}
