// One WebSocket to each peer. Protocol messages travel on these and nowhere else.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { WebSocket, WebSocketServer } from 'ws';
import { messageOf } from '../../shared/errors.ts';
import { decodeFrame, type Envelope, maxFrameBytes } from '../../shared/wire/frame.ts';
import type { NodeConfig, Peer } from '../control.ts';
import { bearer, isAuthorized } from '../secret.ts';
import { Link } from './link.ts';

export interface MeshHost {
  arrive(from: number, envelope: Envelope): void;
  lost(to: number, envelope: Envelope): void;
  /** A link has opened, so there may be something to flush. */
  opened(): void;
}

/** "caller.incarnation callee.incarnation" */
const callHeader = 'x-mutexlab-call';
const socketOptions = { maxPayload: maxFrameBytes, perMessageDeflate: false };
const redialMs = { first: 20, most: 1000 };

export class Mesh {
  private readonly links: (Link | undefined)[] = [];
  private unflushed: Link[] = [];

  constructor(
    private readonly config: NodeConfig,
    private readonly log: Logger,
    private readonly host: MeshHost,
  ) {}

  get isComplete(): boolean {
    return this.links.filter((link) => link?.state === 'open').length === this.config.plan.nodes - 1;
  }

  /** Gives the port; with port 0, the OS picks it. */
  async listen(host: string, port: number): Promise<number> {
    const verifyClient = ({ req }: { req: IncomingMessage }): boolean => this.callerOf(req) !== null;
    const server = new WebSocketServer({ host, port, verifyClient, clientTracking: false, ...socketOptions });
    server.on('connection', (socket, request) => {
      const caller = this.callerOf(request);
      if (caller === null) socket.terminate();
      else this.attach(this.linkTo(caller), socket);
    });
    await once(server, 'listening');
    return (server.address() as AddressInfo).port;
  }

  introduce(peer: Peer): void {
    const link = this.linkTo(peer);
    if (peer.url !== null && link.incarnation === peer.incarnation) this.dial(link, peer.url, redialMs.first);
  }

  retire(id: number, incarnation: number): void {
    const link = this.links[id];
    if (link?.incarnation !== incarnation) return;
    // The socket is left to end by itself, since it may still hold what the peer sent before it died.
    link.isRetired = true;
    link.close();
  }

  /** False if the message is lost. It leaves at the next `flush`. */
  send(to: number, envelope: Envelope): boolean {
    const link = this.links[to];
    if (link === undefined) return false;
    if (!link.hasQueued) this.unflushed.push(link);
    return link.enqueue(envelope);
  }

  flush(): void {
    const { unflushed } = this;
    if (unflushed.length === 0) return;
    this.unflushed = [];
    for (const link of unflushed) link.flush();
  }

  private linkTo({ id, incarnation }: Pick<Peer, 'id' | 'incarnation'>): Link {
    const known = this.links[id];
    if (known !== undefined && known.incarnation >= incarnation) return known;
    if (known !== undefined) this.retire(id, known.incarnation);
    this.links[id] = new Link(id, incarnation, (envelope) => this.host.lost(id, envelope));
    return this.links[id];
  }

  private callerOf({ headers, socket }: IncomingMessage): Pick<Peer, 'id' | 'incarnation'> | null {
    const { config } = this;
    const refuse = (reason: string): null => {
      this.log.warn({ address: socket.remoteAddress }, `refused a connection: ${reason}`);
      return null;
    };
    if (!isAuthorized(headers.authorization, config.secret)) return refuse('it lacks the secret');
    const call = /^(\d{1,6})\.(\d{1,6}) (\S+)$/.exec(String(headers[callHeader]));
    if (call?.[3] !== `${config.id}.${config.incarnation}`) return refuse('it was meant for another node');
    const [id, incarnation] = [Number(call[1]), Number(call[2])];
    const isOutdated = incarnation < (this.links[id]?.incarnation ?? 0);
    return id >= config.plan.nodes || id === config.id || isOutdated ? refuse('no such peer') : { id, incarnation };
  }

  private dial(link: Link, url: string, retryMs: number): void {
    const { id, incarnation, secret } = this.config;
    if (link.isRetired) return;
    const call = `${id}.${incarnation} ${link.peer}.${link.incarnation}`;
    const socket = new WebSocket(url, {
      headers: { authorization: bearer(secret), [callHeader]: call },
      ...socketOptions,
    });
    let waitMs = retryMs;
    socket.on('open', () => {
      waitMs = redialMs.first;
      this.attach(link, socket);
    });
    socket.on('error', (error) => this.log.warn({ peer: link.peer }, `no link: ${error.message}`));
    socket.on('close', () => setTimeout(() => this.dial(link, url, Math.min(2 * waitMs, redialMs.most)), waitMs));
  }

  private attach(link: Link, socket: WebSocket): void {
    const { peer } = link;
    socket.on('message', (bytes: Buffer) => this.receive(peer, socket, bytes));
    socket.on('error', (error) => this.log.warn({ peer }, `closing the link: ${error.message}`));
    socket.on('close', () => {
      this.log.info({ peer }, 'link closed');
      if (link.socket === socket) link.close();
    });
    if (link.isRetired) return;
    link.socket?.terminate();
    link.open(socket);
    this.log.info({ peer, peerIncarnation: link.incarnation }, 'link open');
    this.unflushed.push(link);
    this.host.opened();
  }

  private receive(peer: number, socket: WebSocket, bytes: Buffer): void {
    let envelopes: Envelope[];
    try {
      envelopes = decodeFrame(bytes);
    } catch (error) {
      this.log.warn({ peer }, `closing the link: ${messageOf(error)}`);
      return socket.terminate();
    }
    for (const envelope of envelopes) this.host.arrive(peer, envelope);
  }
}
