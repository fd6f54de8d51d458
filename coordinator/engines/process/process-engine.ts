// Each node is a child process on this machine. Commands travel over Node's IPC channel and traces through files,
// so the coordinator listens on no port.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { generateSecret, givenSecret } from '../../../node/net/secret.ts';
import { Child, type Death } from '../../../node/process/child.ts';
import { ReaperClient } from '../../../node/process/reaper-client.ts';
import { SpoolReader } from '../../../node/process/spool-reader.ts';
import { FileCounter } from '../../../node/workload/file-counter.ts';
import type { Command, NodeMessage } from '../../../shared/control/control-messages.ts';
import type { NodeConfig, ProcessCommand, ProcessMessage } from '../../../shared/control/process-messages.ts';
import { isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import { after } from '../../../shared/time/clock.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { nodeName } from '../../../shared/util/format.ts';
import type { Engine } from '../core/engine.ts';
import { cellInMemory } from '../core/fenced-counter.ts';
import { RealEngine, type RealSetup } from '../real/real-engine.ts';
import { TraceMerger } from './trace-merger.ts';

const syncMs = 25;

export class ProcessEngine extends RealEngine implements Engine {
  private readonly children = new Map<number, Child>();
  private readonly spools = new Map<number, SpoolReader>();
  private readonly merger: TraceMerger;
  protected readonly reaperClient = new ReaperClient();
  private readonly secret = givenSecret() ?? generateSecret();
  private readonly counterFile: string | null;
  private fileCounter: FileCounter | null = null;
  private readonly restarting = new Set<number>();
  /** When each node that has not yet exited was sent its SIGKILL. */
  private readonly killedAtUs = new Map<number, number>();
  private readonly postponed: [Child, NodeMessage][] = [];

  constructor(
    setup: RealSetup,
    private readonly canStop: boolean = process.platform !== 'win32',
  ) {
    super(setup);
    const { plan, out, recorder } = setup;
    this.merger = new TraceMerger(plan.nodes, (record, events) => recorder.addRecord(record, events));
    this.counterFile = plan.recovery === 'regroup' ? null : join(out, 'counter.txt');
  }

  protected async startNodes(): Promise<void> {
    const { plan } = this.setup;
    if (this.counterFile !== null) {
      FileCounter.create(this.counterFile);
      // An entry with a fencing token asks the coordinator, and one without uses the file itself.
      this.fileCounter = new FileCounter(this.counterFile);
      this.setup.counter.cell = this.fileCounter;
    }
    if (isProtocolFile(plan.protocol) || plan.work !== null) this.reaperClient.open();
    this.awaitLinks(nodeName);
    for (let id = 0; id < plan.nodes; id++) this.spawn(id, 0);
  }

  protected begin(): (number | null)[] {
    for (const child of this.children.values()) child.send({ kind: 'origin', originMs: this.clock.originMs });
    this.keepSyncing();
    return [...this.children.values()].map(({ pid }) => pid);
  }

  protected command(node: number, command: ProcessCommand): void {
    this.children.get(node)?.send(command);
  }

  send(node: number, command: Command): void {
    this.command(node, command);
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
    this.reaperClient.open();
    this.children.get(node)?.pause();
  }

  resume(node: number): void {
    this.children.get(node)?.resume();
  }

  counterValue(): number {
    return this.setup.counter.value;
  }

  protected configOf(id: number, incarnation: number): NodeConfig {
    const { plan, out } = this.setup;
    const storeFile = join(out, `${nodeName(id)}.store`);
    return { id, incarnation, plan, secret: this.secret, counterFile: this.counterFile, storeFile };
  }

  private spawn(id: number, incarnation: number): void {
    const { out } = this.setup;
    const config = this.configOf(id, incarnation);
    if (incarnation === 0) rmSync(config.storeFile, { force: true });
    const spool = new SpoolReader(join(out, `${nodeName(id)}.spool`));
    this.spools.set(id, spool);
    const wiring = { address: { host: '127.0.0.1', port: 0 }, spoolFile: spool.path };
    const child: Child = new Child<ProcessMessage>(config, out, wiring, this.canStop, {
      message: (message) => this.guard(() => this.handle(child, message)),
      exit: (death) => this.guard(() => this.onExit(child, death)),
    });
    this.children.set(id, child);
    if (child.pid !== null) this.reaperClient.add(child.pid);
  }

  private handle(child: Child, message: ProcessMessage): void {
    const { id, incarnation } = child.config;
    if (this.children.get(id) !== child) return;
    if (message.kind === 'listening') {
      this.peers.arrive({ id, incarnation, url: `ws://127.0.0.1:${message.port}` });
      // A restarted node does not wait for its links, since a peer may be paused; they keep what is sent meanwhile.
      if (!this.restarting.delete(id)) return;
      child.send({ kind: 'origin', originMs: this.clock.originMs });
      this.setup.listener.up(id, incarnation, child.pid);
    } else if (message.kind === 'linked') this.linked(id);
    else if (message.kind === 'failed') this.fail(new NoVerdictError(message.message), message.livelock);
    else if (this.killedAtUs.size > 0) this.postponed.push([child, message]);
    else this.setup.listener.report(id, message);
  }

  private onExit(child: Child, death: Death): void {
    const { id } = child.config;
    const wasOurKill = this.killedAtUs.delete(id);
    if (child.pid !== null) this.reaperClient.remove(child.pid);
    try {
      this.mergeWhile(() => this.merger.hasPending(id));
    } finally {
      this.children.delete(id);
      this.spools.get(id)?.remove();
      this.spools.delete(id);
    }
    if (this.phase === 'stopping') return;
    this.peers.depart(id);
    const wasUp = this.phase === 'running' && !this.restarting.has(id);
    if (!wasUp || !(wasOurKill || death.wasKilled)) return this.fail(new NoVerdictError(death.report()));
    this.setup.listener.down(id, wasOurKill ? '' : death.report());
    for (const [sender, report] of this.postponed.splice(0)) this.handle(sender, report);
  }

  private mergeWhile(goOn: (atUs: number) => boolean): void {
    // A spool that was read early may since have gained the sending of what a later one received.
    for (let pass = 0; pass < 2; pass++) {
      for (const [id, spool] of this.spools) for (const record of spool.read()) this.merger.add(id, record);
      if (!this.merger.merge(goOn)) return;
    }
  }

  private keepSyncing(): void {
    after(this.clock, syncMs, () => {
      this.keepSyncing();
      this.sync();
    });
  }

  protected async endNodes(hasRun: boolean): Promise<void> {
    await this.endProcesses(hasRun);
    await this.reaperClient.close();
    this.merger.merge();
    // The final value is still needed for the result.
    this.setup.counter.cell = cellInMemory(this.counterValue());
    this.fileCounter?.close();
  }

  protected async endProcesses(hasRun: boolean): Promise<void> {
    const children = [...this.children.values()];
    if (!hasRun) for (const child of children) child.kill();
    await Promise.all(children.map((child) => child.stop()));
  }
}
