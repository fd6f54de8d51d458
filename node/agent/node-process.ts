import { join } from 'node:path';
import type { Assignment, FromAgent, FromChild, ProcessAction } from '../../shared/control/agent-messages.ts';
import type { ChildMessage, RemoteCommand } from '../../shared/control/process-messages.ts';
import type { Address } from '../../shared/scenario/address.ts';
import { planOf } from '../../shared/scenario/plan.ts';
import { deriveKey } from '../net/secret.ts';
import { Child } from '../process/child.ts';
import type { ReaperClient } from '../process/reaper-client.ts';
import { unpackScenario } from '../user-code/code-bundle.ts';
import { Tail } from './tail.ts';

export interface NodeProcessHost {
  readonly secret: string;
  readonly reaperClient: ReaperClient;
  readonly binding: Address;
  readonly storeFolder: string;
  urlFor(port: number): string;
  send(message: FromAgent): void;
  echo(text: string): void;
}

const tailMs = 200;

/** One incarnation of the node. It is a process of its own, so that a crash or a pause is a real one. */
export class NodeProcess {
  private readonly gone: Promise<void>;
  private readonly child: Child<ChildMessage>;
  private readonly tails: Record<'log' | 'out', Tail>;
  private port: number | null = null;

  constructor(
    assignment: Assignment,
    private readonly host: NodeProcessHost,
  ) {
    const { id, incarnation, run, files } = assignment;
    const { reaperClient } = host;
    const folder = reaperClient.makeFolder('node');
    const plan = planOf(unpackScenario(assignment, join(folder, 'code')));
    const secret = deriveKey(host.secret, `peers ${run}`);
    const config = { id, incarnation, plan, secret, counterFile: null, storeFile: join(host.storeFolder, 'store') };
    if (Object.keys(files).length > 0) reaperClient.open();
    this.child = new Child<ChildMessage>(
      config,
      folder,
      { address: host.binding, spoolFile: null },
      process.platform !== 'win32',
      {
        message: (message) => this.relay(message),
        exit: ({ wasKilled, report }) => {
          this.port = null;
          this.passOutput();
          this.tell({ kind: 'exited', wasKilled, report: report() });
        },
      },
    );
    const { pid, logFile, outputFile, gone } = this.child;
    if (pid !== null) reaperClient.add(pid);
    this.tails = { log: new Tail(logFile), out: new Tail(outputFile) };
    const tailing = setInterval(() => this.passOutput(), tailMs);
    this.gone = gone.then(() => {
      clearInterval(tailing);
      if (pid !== null) reaperClient.remove(pid);
      for (const tail of Object.values(this.tails)) tail.close();
      reaperClient.removeFolder(folder);
    });
  }

  command(command: RemoteCommand): void {
    this.child.send(command);
  }

  inject(action: ProcessAction): void {
    if (action === 'pause') this.host.reaperClient.open();
    this.child[action]();
  }

  /** Says where the node listens, if it does. */
  announce(): void {
    if (this.port !== null) this.tell({ kind: 'listening', url: this.host.urlFor(this.port), pid: this.child.pid });
  }

  async stop(): Promise<void> {
    await this.child.stop();
    await this.gone;
  }

  private relay(message: ChildMessage): void {
    if (message.kind !== 'listening') return this.tell({ kind: 'message', message });
    this.port = message.port;
    this.passOutput();
    this.announce();
  }

  private tell(event: FromChild): void {
    this.host.send({ kind: 'child', incarnation: this.child.config.incarnation, event });
  }

  private passOutput(): void {
    for (const file of ['log', 'out'] as const) {
      const text = this.tails[file].read();
      if (text === '') continue;
      this.host.echo(text);
      this.host.send({ kind: 'output', file, text });
    }
  }
}
