// The process engine for a lock client. It adds the client's servers, and a proxy between each node and each server.
// The proxies run in this process, so they keep working while a node is paused or blocks its event loop.
import { join } from 'node:path';
import { RealClock } from '../../../node/os/real-clock.ts';
import type { Command } from '../../../shared/control/control-messages.ts';
import type { NodeConfig } from '../../../shared/control/process-messages.ts';
import { type Fault, isNodeFault } from '../../../shared/faults/fault.ts';
import { type LockClient, type ServerDefinition, serverAddress } from '../../../shared/protocols/lock-client.ts';
import { drawMs } from '../../../shared/scenario/distribution.ts';
import { after, microseconds } from '../../../shared/time/clock.ts';
import type { ServerEvent } from '../../../shared/trace/events.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import { ProcessEngine } from '../process/process-engine.ts';
import type { RealSetup } from '../real/real-engine.ts';
import { LinkProxy, type ProxyOptions } from './link-proxy.ts';
import { loopback, ServerProcess } from './server-process.ts';

type Addresses = NonNullable<NodeConfig['client']>['servers'];

const trafficMs = 1000;

export class ClientEngine extends ProcessEngine {
  private readonly servers = new Map<string, ServerProcess>();
  private readonly proxies: LinkProxy[] = [];
  private readonly addresses: Addresses[];
  /** The crashes and pauses of servers that are on, by index. */
  private readonly serverFaults = new Map<number, Fault>();
  /** The run's clock jumps to 0 when the workload begins, but bytes are already on their way by then. */
  private readonly linkClock = new RealClock((error) => this.fail(error));
  private opening: Promise<unknown> = Promise.resolve();
  private sharedDir = '';
  private slowMs = 0;

  constructor(
    setup: RealSetup,
    private readonly client: LockClient,
  ) {
    super(setup);
    this.addresses = Array.from({ length: setup.plan.nodes }, () => ({}));
  }

  override send(node: number, command: Command): void {
    if (command.kind === 'set-delay') this.slowMs = command.delayMs;
    super.send(node, command);
  }

  setServerFault(index: number, fault: Fault | null): void {
    const ended = this.serverFaults.get(index);
    if (fault !== null && isNodeFault(fault)) this.beginServerFault(index, fault);
    else if (fault === null && ended !== undefined) this.endServerFault(index, ended);
    else for (const proxy of this.proxies) proxy.setFault(index, fault);
  }

  protected override async startNodes(): Promise<void> {
    this.reaperClient.open();
    this.sharedDir = this.reaperClient.makeFolder('shared');
    this.opening = this.openLinks();
    await this.opening;
    if (this.phase !== 'launching') return;
    const started = await Promise.all([...this.servers.values()].map((server) => server.start()));
    if (started.every(Boolean) && this.phase === 'launching') await super.startNodes();
  }

  protected override begin(): (number | null)[] {
    this.keepRecordingTraffic();
    return super.begin();
  }

  protected override configOf(id: number, incarnation: number): NodeConfig {
    return { ...super.configOf(id, incarnation), client: { servers: this.addresses[id], dir: this.sharedDir } };
  }

  protected override async endProcesses(hasRun: boolean): Promise<void> {
    await super.endProcesses(hasRun);
    await this.opening.catch(() => {});
    this.linkClock.stop();
    for (const proxy of this.proxies) proxy.close();
    if (hasRun) this.recordTraffic();
    await Promise.all([...this.servers.values()].map((server) => server.stop()));
  }

  /** Every proxy listens before any server's port is chosen, so that no proxy can take such a port. */
  private async openLinks(): Promise<void> {
    const { plan } = this.setup;
    const random = seededRandom(plan.seed, plan.nodes);
    const ports = new Map<string, number>();
    for (const [server, definition] of Object.entries(this.client.servers ?? {})) {
      const target = this.addServer(server, definition, ports);
      for (const [node, addresses] of this.addresses.entries()) {
        const proxy = new LinkProxy({
          node,
          server,
          clock: this.linkClock,
          target,
          random,
          latencyMs: () => drawMs(plan.latency, random) + this.slowMs,
          fired: (what, fault) => this.record(server, what, fault, node),
        });
        this.proxies.push(proxy);
        addresses[server] = await proxy.open();
      }
    }
    for (const [name, server] of this.servers) ports.set(name, await server.port());
  }

  private addServer(name: string, definition: ServerDefinition, ports: Map<string, number>): ProxyOptions['target'] {
    if (!('command' in definition)) return () => serverAddress(definition.address);
    const server = new ServerProcess({
      name,
      command: (place) => definition.command(place),
      // It is not inside the run's folder, which a server that drops its privileges may be unable to reach.
      dir: this.reaperClient.makeFolder(name),
      logFile: join(this.setup.out, `server-${name}.log`),
      reaper: this.reaperClient,
      died: (error) => this.fail(error),
    });
    this.servers.set(name, server);
    return () => (server.isUp ? { host: loopback, port: ports.get(name) as number } : null);
  }

  private beginServerFault(index: number, fault: Fault): void {
    const name = String(fault.node);
    const server = this.servers.get(name) as ServerProcess;
    this.serverFaults.set(index, fault);
    if (fault.kind === 'crash') {
      this.record(name, 'killed', index);
      server.kill();
    } else if (server.isUp) this.pauseServer(name, server, index);
  }

  private endServerFault(index: number, { kind, node }: Fault): void {
    const name = String(node);
    const server = this.servers.get(name) as ServerProcess;
    this.serverFaults.delete(index);
    if (this.activeOn(name, kind) !== undefined) return;
    if (kind === 'crash') this.restartServer(name, server).catch((error: unknown) => this.fail(error));
    else if (server.isPaused) {
      this.record(name, 'resumed', null);
      server.resume();
    }
  }

  private async restartServer(name: string, server: ServerProcess): Promise<void> {
    if (!(await server.start()) || this.phase !== 'running') return;
    this.record(name, 'restarted', null);
    const pause = this.activeOn(name, 'pause');
    if (pause !== undefined) this.pauseServer(name, server, pause);
  }

  private pauseServer(name: string, server: ServerProcess, index: number): void {
    this.guard(() => {
      server.pause();
      this.record(name, 'paused', index);
    });
  }

  /** The index of a fault of that kind that is on. */
  private activeOn(server: string, kind: Fault['kind']): number | undefined {
    return [...this.serverFaults].find(([, fault]) => fault.kind === kind && fault.node === server)?.[0];
  }

  private record(server: string, what: ServerEvent['what'], fault: number | null, node = -1): void {
    this.sync();
    this.setup.recorder.add({ kind: 'server', node, atUs: microseconds(this.clock.now()), server, what, fault });
  }

  private keepRecordingTraffic(): void {
    // What the clients sent while they connected is not a cost of any entry.
    for (const proxy of this.proxies) Object.assign(proxy, { roundTrips: 0, bytes: 0 });
    const next = (): unknown =>
      after(this.clock, trafficMs, () => {
        this.recordTraffic();
        next();
      });
    next();
  }

  private recordTraffic(): void {
    const total = (key: 'roundTrips' | 'bytes'): number => this.proxies.reduce((sum, proxy) => sum + proxy[key], 0);
    const atUs = microseconds(this.clock.now());
    this.setup.recorder.add({
      kind: 'server-traffic',
      node: -1,
      atUs,
      roundTrips: total('roundTrips'),
      bytes: total('bytes'),
    });
  }
}
