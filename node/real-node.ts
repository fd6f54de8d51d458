// A node as a real process. It puts real sockets, threads and time around the runtime that the simulator also uses.
import type { Logger } from 'pino';
import type { NodeConfig, ProcessCommand, ProcessMessage } from '../shared/control/process-messages.ts';
import { isProtocolFile } from '../shared/protocols/catalogue.ts';
import type { LoadedProtocol } from '../shared/protocols/loaded-protocol.ts';
import type { LockClient } from '../shared/protocols/lock-client.ts';
import { type InlineOptions, InlineWorkload } from '../shared/runtime/inline-workload.ts';
import { NodeRuntime } from '../shared/runtime/runtime.ts';
import { runWork } from '../shared/runtime/work.ts';
import type { Work } from '../shared/scenario/experiment.ts';
import { resolveParams } from '../shared/scenario/params.ts';
import { isLivelock } from '../shared/stack/protocol-layer.ts';
import type { StackHost } from '../shared/stack/protocol-stack.ts';
import { microseconds } from '../shared/time/clock.ts';
import { EventBatch } from '../shared/trace/codec.ts';
import type { TraceEvent } from '../shared/trace/events.ts';
import { messageOf, NoVerdictError } from '../shared/util/errors.ts';
import { nodeName } from '../shared/util/format.ts';
import type { Envelope } from '../shared/wire/frame.ts';
import { ClientStack } from './lock-client/client-stack.ts';
import { FlushSchedule } from './net/flush-schedule.ts';
import { Mesh } from './net/mesh.ts';
import { RealClock } from './os/real-clock.ts';
import { loadProtocol, loadWork } from './user-code/loader.ts';
import { FileCounter } from './workload/file-counter.ts';
import { FileStorage } from './workload/file-storage.ts';
import type { WorkerWorkload } from './workload/worker-workload.ts';

/** The way to the coordinator. */
export interface Uplink {
  /** By the time this returns, or `onceTraced` calls back, the record must be where the node's death cannot take it. */
  trace(record: Uint8Array): void;
  /** For a trace that has to travel. Actions run in the order given. */
  onceTraced?(action: () => void): void;
  send(message: ProcessMessage): void;
}

interface Code {
  protocol: LoadedProtocol;
  work: Work | null;
  Workers: typeof WorkerWorkload | null;
}

/** These come too often to be logged; the trace has their effects. */
const unlogged: ReadonlySet<ProcessCommand['kind']> = new Set([
  'resource',
  'inspect',
  'ask',
  'fault-reserved',
  'continue',
  'release-message',
]);

/** The coordinator takes a message for being in flight until its receipt is traced, so few receipts may wait. */
const mostWaitingFields = 1024;

export class RealNode {
  private readonly clock = new RealClock((error) => this.fail(error));
  private readonly batch = new EventBatch();
  private readonly flushes = new FlushSchedule(() => this.flush());
  private readonly mesh: Mesh;
  private readonly runtime: NodeRuntime;
  private workers: WorkerWorkload | null = null;
  private clientStack: ClientStack | null = null;
  private reports: ProcessMessage[] = [];
  private saidLinked = false;
  private hasFailed = false;

  private constructor(
    private readonly config: NodeConfig,
    private readonly log: Logger,
    private readonly uplink: Uplink,
    { protocol, work, Workers }: Code,
  ) {
    const { id, incarnation, plan, counterFile } = config;
    const { clock } = this;
    const { client } = protocol;
    this.mesh = new Mesh(config, log, {
      arrive: (from, envelopes) => this.arrive(from, envelopes),
      lost: (to, envelope) => this.runtime.lost(to, envelope),
      opened: () => this.noticeLinks(),
    });
    this.runtime = new NodeRuntime({
      id,
      incarnation,
      plan,
      protocol,
      clock,
      forward: (to, envelope) => {
        this.flushes.soon();
        return this.mesh.send(to, envelope);
      },
      storage: new FileStorage(config.storeFile),
      record: (event) => this.record(event),
      createStack: client && ((host) => this.createClientStack(client, host)),
      report: (report) => this.report(report),
      createWorkload: (host, served) => {
        if (Workers) {
          this.workers = new Workers({ config, clock, served, guard: (action) => this.guard(action) }, host);
          return this.workers;
        }
        const resource = counterFile === null ? served : new FileCounter(counterFile, served);
        return new InlineWorkload(
          { node: id, plan, clock, resource, work: work && this.inline(work), lockSurvivesDeath: false },
          host,
        );
      },
    });
  }

  /** Loads the code, starts the threads, listens for peers, and then reports `listening`. */
  static async start(config: NodeConfig, log: Logger, uplink: Uplink, host: string, port: number): Promise<RealNode> {
    const { plan } = config;
    // The coordinator tests an invariant on saved states, and only a model can save its state.
    const savesState = plan.steps !== undefined && plan.expect.invariant !== undefined;
    const node = new RealNode(config, log, uplink, {
      protocol: await loadProtocol(plan.protocol, savesState ? 'model' : 'real'),
      work: plan.threads === 1 ? await loadWork(plan.work) : null,
      Workers: plan.threads === 1 ? null : (await import('./workload/worker-workload.ts')).WorkerWorkload,
    });
    if (node.clientStack) await node.connectClient(node.clientStack);
    else if (isProtocolFile(plan.protocol)) {
      (await import('./user-code/handler-timeout.ts')).watchFromThread((message) => {
        node.fail(new NoVerdictError(message));
        // Its event loop will not turn again, and what the handler has half done must not go out.
        uplink.send({ kind: 'failed', message });
      });
    }
    const [listeningOn] = await Promise.all([node.mesh.listen(host, port), node.workers?.ready]);
    log.info({ port: listeningOn, protocol: plan.protocol, threads: plan.threads }, 'listening');
    node.report({ kind: 'listening', port: listeningOn });
    return node;
  }

  command(command: ProcessCommand): void {
    const isPoll = command.kind === 'membership' && command.order.kind === 'poll';
    if (!isPoll && !unlogged.has(command.kind)) this.log.info({ command }, command.kind);
    this.guard(() => {
      if (command.kind === 'origin') this.clock.originMs = command.originMs;
      else if (command.kind === 'peer-down') this.mesh.retire(command.id, command.incarnation);
      else if (command.kind === 'peers') {
        for (const peer of command.peers) this.mesh.introduce(peer);
        this.noticeLinks();
      } else this.runtime.handleCommand(command);
    });
  }

  /** Writes out the last of the trace. The caller then ends the process. */
  async stop(): Promise<void> {
    if (this.clientStack) {
      // The run has ended, so a thread that is inside must not write while the client closes.
      this.clock.stop();
      await this.clientStack.close();
    }
    this.guard(() => this.workers?.drain());
    this.writeTrace();
    this.log.info('stopped');
  }

  private createClientStack(client: LockClient, host: StackHost): ClientStack {
    const { id, plan, counterFile, client: wiring } = this.config;
    if (wiring === undefined || counterFile === null) throw new Error('a lock client needs the process engine');
    // No message carries a fence here, so an entry takes its number from the counter.
    const counter = new FileCounter(counterFile);
    const settled = (action: () => void): void =>
      this.guard(() => {
        action();
        this.runtime.settle();
      });
    this.clientStack = new ClientStack(
      client,
      { ...wiring, id, params: resolveParams(client, plan.params) },
      {
        grant: (token) => settled(() => host.grant(counter.value(), token)),
        lost: () => settled(() => host.lost()),
        record: (what, text) =>
          this.record({ kind: 'client', node: id, atUs: microseconds(this.clock.now()), what, text }),
        saveTrace: () => void this.writeTrace(),
        fail: (error) => this.fail(error),
      },
    );
    return this.clientStack;
  }

  private async connectClient(stack: ClientStack): Promise<void> {
    process.on('uncaughtException', (error) => stack.uncaught(error));
    if (this.config.incarnation === 0) await stack.connectFirst();
  }

  private arrive(from: number, envelopes: Envelope[]): void {
    const { runtime, flushes } = this;
    const { faults, steps } = this.config.plan;
    flushes.beginFrame();
    this.guard(() => {
      for (const envelope of envelopes) runtime.arrive(from, envelope);
    });
    // A waiting node is about to enter, and flushes then. But a fault could kill it first, and steps wait for receipts.
    flushes.endFrame(
      runtime.isWaiting && faults.length === 0 && steps === undefined && this.batch.length < mostWaitingFields,
    );
  }

  private record(event: TraceEvent): void {
    this.batch.add(event);
    this.flushes.traced(event.kind);
  }

  private inline(work: Work): NonNullable<InlineOptions['work']> {
    return (context, done) => {
      const running = runWork(work, context);
      if (running === undefined) done();
      else running.then(() => this.guard(done)).catch((error: unknown) => this.fail(error));
    };
  }

  private noticeLinks(): void {
    this.flushes.soon();
    if (this.saidLinked || !this.mesh.isComplete) return;
    this.saidLinked = true;
    this.report({ kind: 'linked' });
  }

  private guard(action: () => void): void {
    try {
      if (!this.hasFailed) action();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    // Anything else is a defect of ours: the process dies, and the coordinator shows the end of its log.
    if (!(error instanceof NoVerdictError)) throw error;
    this.hasFailed = true;
    this.clock.stop();
    this.log.error({ err: error.cause ?? error }, error.message);
    this.report({ kind: 'failed', message: error.message, livelock: isLivelock(error) });
  }

  private report(message: ProcessMessage): void {
    this.reports.push(message);
    this.flushes.soon();
  }

  /** The trace goes first, so it holds the sending of whatever arrives anywhere. */
  private flush(): void {
    if (!this.writeTrace()) return;
    if (this.uplink.onceTraced === undefined) this.mesh.flush();
    else {
      const release = this.mesh.seal();
      if (release) this.uplink.onceTraced(release);
    }
    if (this.reports.length === 0) return;
    for (const message of this.reports.splice(0)) this.uplink.send(message);
  }

  private writeTrace(): boolean {
    try {
      if (this.batch.length > 0) this.uplink.trace(this.batch.take());
      return true;
    } catch (error) {
      this.fail(new NoVerdictError(`${nodeName(this.config.id)} cannot write its trace: ${messageOf(error)}`));
      return false;
    }
  }
}
