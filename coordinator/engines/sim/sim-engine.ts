// The whole cluster in this process, on virtual time. Nothing here reads a real clock or an unseeded
// random number, so one seed gives one trace.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { repeatWatched } from '../../../node/handler-watch.ts';
import { localLocks } from '../../../node/memory/local-locks.ts';
import { runWork } from '../../../node/work.ts';
import { Agenda, type Appointment } from '../../../shared/agenda.ts';
import type { Clock } from '../../../shared/clock.ts';
import { NoVerdictError } from '../../../shared/errors.ts';
import type { Order } from '../../../shared/runtime/control.ts';
import { type InlineOptions, InlineWorkload } from '../../../shared/runtime/inline-workload.ts';
import { NodeRuntime } from '../../../shared/runtime/runtime.ts';
import type { Resource } from '../../../shared/runtime/workload.ts';
import { floodMessage, mostInFlight } from '../../../shared/scenario/limits.ts';
import { nodeName } from '../../../shared/words.ts';
import type { Engine, EngineSetup } from '../engine.ts';

/** One incarnation of a node. */
interface Life {
  state: 'running' | 'paused' | 'dead';
  /** What fell due while it was paused. */
  backlog: Appointment<Life | null>[];
  pauses: number;
}

const stepsPerSlice = 20_000;
const maxWorkMs = 60_000;

export class SimEngine implements Engine {
  readonly clock: Clock;
  private readonly agenda = new Agenda<Life | null>();
  private readonly lives: Life[] = [];
  private readonly runtimes: NodeRuntime[] = [];
  private nowMs = 0;
  private stopped = false;
  /** The user's `work` is real, so virtual time stands still until it has ended. */
  private working: Promise<void> | null = null;

  constructor(private readonly setup: EngineSetup) {
    this.clock = this.clockOf(null);
  }

  async launch(): Promise<null[]> {
    return Array.from({ length: this.setup.plan.nodes }, (_, node) => {
      this.create(node, 0);
      return null;
    });
  }

  async run(): Promise<void> {
    while (!this.stopped) {
      try {
        this.runSlice();
      } catch (error) {
        if (!(error instanceof NoVerdictError)) throw error;
        this.setup.listener.failed(error.message);
      }
      // Between slices the real event loop runs, so that Ctrl-C and the progress line work.
      if (!this.stopped) await (this.working ?? nextTurn());
      this.working = null;
    }
  }

  stop(): void {
    this.stopped = true;
  }

  order(node: number, order: Order): void {
    const runtime = this.runtimes[node];
    this.agenda.add(this.nowMs, this.lives[node], () => runtime.obey(order));
  }

  sync(): void {}

  kill(node: number): void {
    this.lives[node].state = 'dead';
    this.soon(() => this.setup.listener.down(node, ''));
  }

  restart(node: number, incarnation: number): void {
    this.soon(() => {
      this.create(node, incarnation);
      this.setup.listener.up(node, incarnation, null);
    });
  }

  pause(node: number): void {
    this.lives[node].state = 'paused';
    this.lives[node].pauses++;
  }

  resume(node: number): void {
    const life = this.lives[node];
    const { pauses } = life;
    this.soon(() => {
      if (life.state !== 'paused' || life.pauses !== pauses) return;
      life.state = 'running';
      for (const appointment of life.backlog.splice(0)) appointment.action?.();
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
    if (this.setup.work === null) repeatWatched(step);
    else while (step());
  }

  private runNext(): void {
    const { agenda } = this;
    const { nodes } = this.setup.plan;
    const next = agenda.first();
    if (next === undefined) throw new Error('the simulation has nothing left to do, not even a tick');
    agenda.removeFirst();
    this.nowMs = next.atMs;
    const life = next.owner;
    if (life === null || life.state === 'running') next.action?.();
    else if (life.state === 'paused') life.backlog.push(next);
    if (agenda.size > mostInFlight(nodes)) throw new NoVerdictError(floodMessage(nodes));
  }

  private soon(action: () => void): void {
    this.agenda.add(this.nowMs, null, action);
  }

  private clockOf(life: Life | null): Clock {
    return { now: () => this.nowMs, at: (ms, action) => this.agenda.add(Math.max(ms, this.nowMs), life, action) };
  }

  private create(id: number, incarnation: number): void {
    const { plan, protocol, recorder, counter, listener } = this.setup;
    const life: Life = { state: 'running', backlog: [], pauses: 0 };
    const clock = this.clockOf(life);
    const resource: Resource = {
      read: (fence, done) => done(counter.read(fence)),
      write: (fence, value, done) => done(counter.write(fence, value)),
    };
    const lockSurvivesDeath = localLocks.some((lock) => lock.name === plan.localLock && lock.survivesOwnerDeath);
    const inline: InlineOptions = { node: id, plan, clock, resource, work: this.workOn(clock), lockSurvivesDeath };
    this.lives[id] = life;
    this.runtimes[id] = new NodeRuntime({
      id,
      incarnation,
      plan,
      protocol,
      clock,
      forward: (to, envelope) => {
        if (this.lives[to].state === 'dead') return false;
        this.runtimes[to].arrive(id, envelope);
        return true;
      },
      record: (event) => recorder.add(event),
      report: (report) => this.soon(() => life.state !== 'dead' && listener.report(id, report)),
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
