// The link between one node and one server: a loopback port whose connections are passed on under the link's faults.
import { createServer, type Server } from 'node:net';
import { listen } from '../../../node/net/listen.ts';
import { coversLink, type Fault, seversLinks } from '../../../shared/faults/fault.ts';
import type { Clock } from '../../../shared/time/clock.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { type ConnectionHost, ProxiedConnection, type Side } from './proxied-connection.ts';
import { loopback } from './server-process.ts';

export interface ProxyOptions {
  node: number;
  server: string;
  clock: Clock;
  target: ConnectionHost['target'];
  /** What the link takes when no fault is on. */
  latencyMs(): number;
  random(): number;
  /** A fault has taken effect on this link. */
  fired(what: 'stalled' | 'delayed' | 'disconnected', fault: number): void;
}

interface LinkFault {
  index: number;
  fault: Fault;
  /** Whether it acts on what each side sends. */
  covers: Record<Side, boolean>;
  hasFired: boolean;
}

export class LinkProxy implements ConnectionHost {
  roundTrips = 0;
  bytes = 0;
  readonly clock: Clock;
  readonly target: ConnectionHost['target'];
  private readonly listener: Server;
  private readonly connections = new Set<ProxiedConnection>();
  private faults: LinkFault[] = [];

  constructor(readonly options: ProxyOptions) {
    this.clock = options.clock;
    this.target = options.target;
    this.listener = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
      this.connections.add(new ProxiedConnection(socket, this));
    });
  }

  /** Gives the address that the node connects to. */
  async open(): Promise<{ host: string; port: number }> {
    const port = await listen(this.listener, { host: loopback, port: 0 }, (problem) => new NoVerdictError(problem));
    return { host: loopback, port };
  }

  close(): void {
    this.listener.close();
    for (const connection of this.connections) connection.disconnect('both');
  }

  /** A fault begins, or with null ends. One that does not cover this link is ignored. */
  setFault(index: number, fault: Fault | null): void {
    const { node, server, fired } = this.options;
    this.faults = this.faults.filter((other) => other.index !== index);
    if (fault === null) {
      for (const connection of this.connections) connection.flush();
      return;
    }
    const covers = { client: coversLink(fault, node, server), server: coversLink(fault, server, node) };
    if (!covers.client && !covers.server) return;
    if (fault.kind === 'disconnect') {
      if (this.connections.size > 0) fired('disconnected', index);
      for (const connection of this.connections) connection.disconnect(fault.side ?? 'both');
      return;
    }
    this.faults.push({ index, fault, covers, hasFired: false });
    if (seversLinks(fault)) fired('stalled', index);
  }

  isStalled(from: Side): boolean {
    return this.faults.some(({ fault, covers }) => covers[from] && seversLinks(fault));
  }

  delayMs(from: Side): number {
    const { latencyMs, random, fired } = this.options;
    let delayMs = latencyMs();
    for (const each of this.faults) {
      if (each.fault.kind !== 'delay' || !each.covers[from]) continue;
      delayMs += (each.fault.by ?? 0) + (each.fault.jitter ?? 0) * random();
      if (each.hasFired) continue;
      each.hasFired = true;
      fired('delayed', each.index);
    }
    return delayMs;
  }

  count(bytes: number, isAnswer: boolean): void {
    this.bytes += bytes;
    if (isAnswer) this.roundTrips++;
  }

  closed(connection: ProxiedConnection): void {
    this.connections.delete(connection);
  }
}
