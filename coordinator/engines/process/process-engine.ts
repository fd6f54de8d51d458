// Each node is a child process on this machine. Orders travel over Node's IPC channel and traces through files,
// so the coordinator listens on no port.
import { join } from 'node:path';
import type { Signal } from '../../../node/control.ts';
import { monotonicMs, RealClock } from '../../../node/real-clock.ts';
import { generateSecret } from '../../../node/secret.ts';
import { FileCounter } from '../../../node/workload/file-counter.ts';
import { after } from '../../../shared/clock.ts';
import { messageOf, NoVerdictError } from '../../../shared/errors.ts';
import { isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import type { Order, Report } from '../../../shared/runtime/control.ts';
import { listed, nodeName } from '../../../shared/words.ts';
import type { Engine, EngineSetup } from '../engine.ts';
import { Introductions } from '../introductions.ts';
import { TraceMerger } from '../merger.ts';
import { Child, type Death } from './child.ts';
import { Orphanage } from './orphanage.ts';

const syncMs = 25;
const launchMs = { base: 30_000, perThread: 500 };
const stopMs = 3000;

export class ProcessEngine implements Engine {
  readonly clock: RealClock = new RealClock((error) => this.fail(error));
  private readonly children = new Map<number, Child>();
  private readonly merger: TraceMerger;
  private readonly introductions = new Introductions((node, command) => this.children.get(node)?.send(command));
  private readonly orphanage = new Orphanage();
  private readonly secret = generateSecret();
  private readonly counterFile: string | null;
  private phase: 'launching' | 'running' | 'stopping' = 'launching';
  private readonly unlinked = new Set<number>();
  private readonly restarting = new Set<number>();
  /** Ends the current phase; with an error, if the launch failed. */
  private endPhase: (error?: Error) => void = () => {};
  /** When each node that has not yet exited was sent its SIGKILL. */
  private readonly killedAtUs = new Map<number, number>();
  private readonly postponed: [Child, Report][] = [];

  constructor(
    private readonly setup: EngineSetup & { out: string },
    private readonly canStop: boolean = process.platform !== 'win32',
  ) {
    const { plan, out, recorder } = setup;
    this.merger = new TraceMerger(plan.nodes, (record, events) => recorder.addRecord(record, events));
    this.counterFile = plan.recovery === 'regroup' ? null : join(out, 'counter.txt');
  }

  async launch(): Promise<(number | null)[]> {
    const { plan, signal } = this.setup;
    const waitMs = launchMs.base + launchMs.perThread * plan.nodes * plan.threads;
    const giveUp = (why: string): void => this.endPhase(new NoVerdictError(why));
    const interrupt = (): void => giveUp('interrupted before the cluster had started');
    const overdue = setTimeout(() => {
      giveUp(
        `the cluster did not start in ${waitMs / 1000} s: ${listed([...this.unlinked].map(nodeName))} never linked up`,
      );
    }, waitMs);
    signal?.addEventListener('abort', interrupt);
    try {
      await new Promise<void>((resolve, reject) => {
        this.endPhase = (error) => (error ? reject(error) : resolve());
        if (signal?.aborted) return interrupt();
        if (this.counterFile !== null) FileCounter.create(this.counterFile);
        if (isProtocolFile(plan.protocol) || plan.work !== null) this.orphanage.open();
        for (let id = 0; id < plan.nodes; id++) {
          this.unlinked.add(id);
          this.spawn(id, 0);
        }
      });
    } catch (error) {
      for (const child of this.children.values()) child.kill();
      await this.shutDown();
      throw error instanceof NoVerdictError
        ? error
        : new NoVerdictError(`the cluster could not start: ${messageOf(error)}`);
    } finally {
      clearTimeout(overdue);
      signal?.removeEventListener('abort', interrupt);
    }
    this.phase = 'running';
    this.clock.originMs = monotonicMs();
    for (const child of this.children.values()) child.send({ kind: 'origin', originMs: this.clock.originMs });
    return [...this.children.values()].map(({ pid }) => pid);
  }

  async run(): Promise<void> {
    this.keepSyncing();
    if (this.phase === 'running') {
      await new Promise((resolve) => {
        this.endPhase = resolve;
      });
    }
    await this.shutDown();
  }

  stop(): void {
    this.phase = 'stopping';
    this.clock.stop();
    this.endPhase();
  }

  order(node: number, order: Order): void {
    this.children.get(node)?.send(order);
  }

  sync(): void {
    // What happened after a kill stays back until the death is recorded, so that the judge sees them in order.
    const horizonUs = Math.min(...this.killedAtUs.values());
    this.mergeWhile((atUs) => atUs <= horizonUs);
  }

  kill(node: number): void {
    this.killedAtUs.set(node, this.clock.now() * 1000);
    this.children.get(node)?.kill();
  }

  restart(node: number, incarnation: number): void {
    this.restarting.add(node);
    this.spawn(node, incarnation);
  }

  pause(node: number): void {
    this.orphanage.open();
    this.children.get(node)?.pause();
  }

  resume(node: number): void {
    this.children.get(node)?.resume();
  }

  counterValue(): number {
    return this.counterFile === null ? this.setup.counter.value : FileCounter.valueAt(this.counterFile);
  }

  private spawn(id: number, incarnation: number): void {
    const { plan, out } = this.setup;
    const config = { id, incarnation, plan, secret: this.secret, counterFile: this.counterFile };
    const child: Child = new Child(config, out, this.canStop, {
      signal: (signal) => this.guard(() => this.handle(child, signal)),
      exit: (death) => this.guard(() => this.bury(child, death)),
    });
    this.children.set(id, child);
    if (child.pid !== null) this.orphanage.add(child.pid);
  }

  private handle(child: Child, signal: Signal): void {
    const { id, incarnation } = child.config;
    if (this.children.get(id) !== child) return;
    if (signal.kind === 'listening') {
      this.introductions.arrive({ id, incarnation, url: `ws://127.0.0.1:${signal.port}` });
      // A restarted node does not wait for its links, since a peer may be paused; they keep what is sent meanwhile.
      if (!this.restarting.delete(id)) return;
      child.send({ kind: 'origin', originMs: this.clock.originMs });
      this.setup.listener.up(id, incarnation, child.pid);
    } else if (signal.kind === 'linked') {
      if (this.unlinked.delete(id) && this.unlinked.size === 0) this.endPhase();
    } else if (signal.kind === 'failed') this.fail(new NoVerdictError(signal.message));
    else if (this.killedAtUs.size > 0) this.postponed.push([child, signal]);
    else this.setup.listener.report(id, signal);
  }

  private bury(child: Child, death: Death): void {
    const { id } = child.config;
    const wasOurKill = this.killedAtUs.delete(id);
    if (child.pid !== null) this.orphanage.remove(child.pid);
    try {
      this.mergeWhile(() => this.merger.hasPending(id));
    } finally {
      this.children.delete(id);
      child.spool.remove();
    }
    if (this.phase === 'stopping') return;
    this.introductions.depart(id);
    const wasUp = this.phase === 'running' && !this.restarting.has(id);
    if (!wasUp || !(wasOurKill || death.wasKilled)) return this.fail(new NoVerdictError(death.report()));
    this.setup.listener.down(id, wasOurKill ? '' : death.report());
    for (const [sender, report] of this.postponed.splice(0)) this.handle(sender, report);
  }

  private mergeWhile(goOn: (atUs: number) => boolean): void {
    // A spool that was read early may since have gained the sending of what a later one received.
    for (let pass = 0; pass < 2; pass++) {
      for (const [id, { spool }] of this.children) for (const record of spool.read()) this.merger.add(id, record);
      if (!this.merger.merge(goOn)) return;
    }
  }

  private keepSyncing(): void {
    after(this.clock, syncMs, () => {
      this.keepSyncing();
      this.sync();
    });
  }

  private async shutDown(): Promise<void> {
    this.stop();
    const children = [...this.children.values()];
    for (const child of children) child.stop();
    const overdue = setTimeout(() => {
      for (const child of children) child.kill();
    }, stopMs);
    await Promise.all(children.map(({ gone }) => gone));
    clearTimeout(overdue);
    await this.orphanage.close();
    this.merger.merge();
  }

  private guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    const message = error instanceof NoVerdictError ? error.message : `internal error: ${(error as Error).stack}`;
    if (this.phase === 'launching') this.endPhase(new NoVerdictError(`the cluster could not start: ${message}`));
    else this.setup.listener.failed(message);
  }
}
