// Runs the whole cluster in this process, on virtual time. Nothing here reads a real clock or an unseeded random
// number, so one seed gives one trace.
import { localLockNamed } from '../../../node/memory/algorithms/lock-catalogue.ts';
import type { Command } from '../../../shared/control/control-messages.ts';
import { repeatWithoutLimit, simulatedPid } from '../../../shared/protocols/loaded-protocol.ts';
import { type InlineOptions, InlineWorkload } from '../../../shared/runtime/inline-workload.ts';
import { NodeRuntime } from '../../../shared/runtime/runtime.ts';
import { MemoryStorage } from '../../../shared/runtime/storage.ts';
import { runWork } from '../../../shared/runtime/work.ts';
import type { Resource } from '../../../shared/runtime/workload.ts';
import { isLivelock } from '../../../shared/stack/protocol-layer.ts';
import type { Clock } from '../../../shared/time/clock.ts';
import { EventQueue, type ScheduledEvent } from '../../../shared/time/event-queue.ts';
import { nextTurn } from '../../../shared/time/next-turn.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { nodeName } from '../../../shared/util/format.ts';
import { floodMessage, mostInFlight } from '../../../shared/util/limits.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import type { Engine, EngineSetup } from '../core/engine.ts';

/** One incarnation of a node. */
interface SimProcess {
  state: 'running' | 'paused' | 'dead';
  /** What fell due while it was paused. */
  backlog: ScheduledEvent<SimProcess | null>[];
  pauses: number;
}

const stepsPerSlice = 20_000;
const maxWorkMs = 60_000;
const loadingStream = -1;

export class SimEngine implements Engine {
  readonly clock: Clock;
  private readonly queue = new EventQueue<SimProcess | null>();
  private readonly processes: SimProcess[] = [];
  private readonly runtimes: NodeRuntime[] = [];
  /** A node's storage outlives its restarts. */
  private readonly storages: MemoryStorage[] = [];
  private nowMs = 0;
  private stopped = false;
  /** The user's `work` and the loading of a file are real, so virtual time stands still until they have ended. */
  private working: Promise<void> | null = null;

  constructor(private readonly setup: EngineSetup) {
    this.clock = this.clockOf(null);
  }

  async launch(): Promise<null[]> {
    const { plan, protocol } = this.setup;
    for (let node = 0; node < plan.nodes; node++) {
      if (protocol.prepare) await this.prepare(node, 0);
      this.create(node, 0);
    }
    return new Array(plan.nodes).fill(null);
  }

  async run(): Promise<void> {
    while (!this.stopped) {
      try {
        this.runSlice();
      } catch (error) {
        if (!(error instanceof NoVerdictError)) throw error;
        this.setup.listener.failed(error.message, isLivelock(error));
      }
      // Between slices the real event loop runs, so that Ctrl-C and the progress line work.
      if (!this.stopped) await (this.working ?? nextTurn());
      this.working = null;
    }
  }

  stop(): void {
    this.stopped = true;
  }

  send(node: number, command: Command): void {
    const runtime = this.runtimes[node];
    this.queue.add(this.nowMs, this.processes[node], () => runtime.handleCommand(command));
  }

  sync(): void {}

  kill(node: number): void {
    this.processes[node].state = 'dead';
    this.soon(() => this.setup.listener.down(node, ''));
  }

  restart(node: number, incarnation: number): void {
    const start = (): void => {
      this.create(node, incarnation);
      this.setup.listener.up(node, incarnation, null);
    };
    if (this.setup.protocol.prepare === undefined) return this.soon(start);
    this.soon(() => {
      this.working = this.prepare(node, incarnation).then(() => this.soon(start));
    });
  }

  pause(node: number): void {
    this.processes[node].state = 'paused';
    this.processes[node].pauses++;
  }

  resume(node: number): void {
    const simProcess = this.processes[node];
    const { pauses } = simProcess;
    this.soon(() => {
      if (simProcess.state !== 'paused' || simProcess.pauses !== pauses) return;
      simProcess.state = 'running';
      for (const event of simProcess.backlog.splice(0)) event.action?.();
    });
  }

  counterValue(): number {
    return this.setup.counter.value;
  }

  private runSlice(): void {
    let steps = 0;
    const step = (): boolean => {
      if (steps++ === stepsPerSlice || this.stopped || this.working !== null) return false;
      this.runNext();
      return true;
    };
    // The user's work may take its time, so it must not share a deadline with the handlers.
    const { work, protocol } = this.setup;
    ((work === null && protocol.repeat) || repeatWithoutLimit)(step);
  }

  private runNext(): void {
    const { queue } = this;
    const { nodes } = this.setup.plan;
    const next = queue.first();
    if (next === undefined) throw new Error('the simulation has nothing left to do, not even a tick');
    queue.removeFirst();
    this.nowMs = next.atMs;
    const simProcess = next.owner;
    if (simProcess === null || simProcess.state === 'running') next.action?.();
    else if (simProcess.state === 'paused') simProcess.backlog.push(next);
    if (queue.size > mostInFlight(nodes)) throw new NoVerdictError(floodMessage(nodes));
  }

  private soon(action: () => void): void {
    this.queue.add(this.nowMs, null, action);
  }

  private clockOf(simProcess: SimProcess | null): Clock {
    return { now: () => this.nowMs, at: (ms, action) => this.queue.add(Math.max(ms, this.nowMs), simProcess, action) };
  }

  /** Loads a file that has top-level await. The node does not exist yet, so the file gets sources of its own. */
  private async prepare(id: number, incarnation: number): Promise<void> {
    const { plan, protocol } = this.setup;
    const sources = { now: () => this.nowMs, random: seededRandom(plan.seed, id, incarnation, loadingStream) };
    await protocol.prepare?.({ sources, exhaustive: false, pid: simulatedPid(id, incarnation) });
  }

  private create(id: number, incarnation: number): void {
    const { plan, protocol, recorder, counter, listener } = this.setup;
    const simProcess: SimProcess = { state: 'running', backlog: [], pauses: 0 };
    const clock = this.clockOf(simProcess);
    const resource: Resource = {
      read: (fence, done, token) => done(counter.read(fence, token)),
      write: (fence, value, done, token) => done(counter.write(fence, value, token)),
    };
    const lockSurvivesDeath = localLockNamed(plan.localLock, 1).survivesOwnerDeath ?? false;
    const inline: InlineOptions = { node: id, plan, clock, resource, work: this.workOn(clock), lockSurvivesDeath };
    this.processes[id] = simProcess;
    this.storages[id] ??= new MemoryStorage();
    this.runtimes[id] = new NodeRuntime({
      id,
      incarnation,
      plan,
      protocol,
      clock,
      storage: this.storages[id],
      forward: (to, envelope) => {
        if (this.processes[to].state === 'dead') return false;
        this.runtimes[to].arrive(id, envelope);
        return true;
      },
      record: (event) => recorder.add(event),
      report: (report) => this.soon(() => simProcess.state !== 'dead' && listener.report(id, report)),
      createWorkload: (host) => new InlineWorkload(inline, host),
    });
  }

  private workOn(clock: Clock): InlineOptions['work'] {
    const { work, listener, signal } = this.setup;
    if (work === null) return null;
    return (context, done) => {
      const running = runWork(work, context);
      if (running === undefined) return done();
      this.working = new Promise((resolve) => {
        const goOn = (): void => {
          clearTimeout(overdue);
          signal?.removeEventListener('abort', goOn);
          resolve();
        };
        const overdue = setTimeout(() => {
          listener.failed(`work has not returned on ${nodeName(context.node)} for ${maxWorkMs / 1000} s.`);
          goOn();
        }, maxWorkMs);
        signal?.addEventListener('abort', goOn);
        running
          .then(() => clock.at(0, done))
          .catch((error: Error) => listener.failed(error.message))
          .finally(goOn);
      });
    };
  }
}
