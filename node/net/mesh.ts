// One WebSocket to each peer. Protocol messages travel on these and nowhere else.
import { createServer, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { WebSocket, WebSocketServer } from 'ws';
import type { NodeConfig, Peer } from '../../shared/control/process-messages.ts';
import { isValidRecoveryMessage } from '../../shared/stack/recovery-messages.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { decodeFrame, type Envelope, FrameError, maxFrameBytes } from '../../shared/wire/frame.ts';
import { type FrameWriter, frameWriter } from './frame-writer.ts';
import { Link } from './link.ts';
import { listen } from './listen.ts';
import { connectLocally, listenLocally } from './local-socket.ts';
import { bearer, isAuthorized } from './secret.ts';

export interface MeshHost {
  arrive(from: number, envelopes: Envelope[]): void;
  lost(to: number, envelope: Envelope): void;
  /** A link has opened, so there may be something to flush. */
  opened(): void;
}

/** "caller.incarnation callee.incarnation" */
const callHeader = 'x-mutexlab-call';
const socketOptions = { maxPayload: maxFrameBytes, perMessageDeflate: false };
const redialMs = { first: 20, most: 1000 };
const handshakeMs = 10_000;

export class Mesh {
  private readonly links: (Link | undefined)[] = [];
  private unflushed: Link[] = [];

  constructor(
    private readonly config: NodeConfig,
    private readonly log: Logger,
    private readonly host: MeshHost,
  ) {}

  private get isLocal(): boolean {
    return this.config.plan.engine === 'process' && process.platform === 'linux';
  }

  get isComplete(): boolean {
    return this.links.filter((link) => link?.state === 'open').length === this.config.plan.nodes - 1;
  }

  /** Gives the port; with port 0, the OS picks it. */
  async listen(host: string, port: number): Promise<number> {
    const server = createServer((_, response) => response.writeHead(401).end());
    const verifyClient = ({ req }: { req: IncomingMessage }): boolean => this.callerOf(req) !== null;
    const sockets = new WebSocketServer({ server, verifyClient, clientTracking: false, ...socketOptions });
    sockets.on('error', (error) => this.log.error(error.message));
    sockets.on('connection', (socket, request) => {
      const caller = this.callerOf(request);
      if (caller === null) socket.terminate();
      else this.attach(this.linkTo(caller), socket, request.socket, false);
    });
    const bound = await listen(server, { host, port });
    if (this.isLocal) await listenLocally(this.config.secret, bound, (socket) => server.emit('connection', socket));
    return bound;
  }

  /** A peer that has been out of touch is introduced again, and a new socket then takes over from the old. */
  introduce(peer: Peer): void {
    const link = this.linkTo(peer);
    if (link.incarnation !== peer.incarnation || link.isRetired) return;
    link.cancelDial();
    if (peer.url !== null) this.dial(link, peer.url, redialMs.first);
  }

  retire(id: number, incarnation: number): void {
    const link = this.links[id];
    if (link?.incarnation !== incarnation) return;
    // The socket is left to end by itself, since it may still hold what the peer sent before it died.
    link.isRetired = true;
    link.cancelDial();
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

  /** As `flush`, but the messages leave only when the returned function is called. Null if there are none. */
  seal(): (() => void) | null {
    const releases = this.unflushed.splice(0).map((link) => link.seal());
    if (releases.length === 0) return null;
    return () => {
      for (const release of releases) release();
    };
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
    const call = `${id}.${incarnation} ${link.peer}.${link.incarnation}`;
    const socket = new WebSocket(url, {
      headers: { authorization: bearer(secret), [callHeader]: call },
      handshakeTimeout: handshakeMs,
      ...(this.isLocal && { createConnection: () => connectLocally(secret, Number(new URL(url).port)) }),
      ...socketOptions,
    });
    let waitMs = retryMs;
    let timer: NodeJS.Timeout | undefined;
    const redial = (): void => {
      timer = setTimeout(() => this.dial(link, url, Math.min(2 * waitMs, redialMs.most)), waitMs);
    };
    link.cancelDial = () => {
      clearTimeout(timer);
      socket.off('close', redial);
      if (socket.readyState === socket.CONNECTING) socket.terminate();
    };
    socket.on('upgrade', (response) => {
      socket.on('open', () => {
        waitMs = redialMs.first;
        this.attach(link, socket, response.socket, true);
      });
    });
    socket.on('error', (error) => this.log.warn({ peer: link.peer, url }, `no link: ${error.message}`));
    socket.on('close', redial);
  }

  /**
   * Each side greets with a ping once it sends on the socket, the caller first. Only then is the socket before it
   * ended, so a link does not go down in the change, and a caller that sends garbage does not disturb it.
   */
  private attach(link: Link, socket: WebSocket, stream: Duplex, isCaller: boolean): void {
    const { peer } = link;
    const write = frameWriter(socket, stream, isCaller);
    const refuse = (reason: string): void => {
      this.log.warn({ peer }, `closing the link: ${reason}`);
      socket.removeAllListeners('message').removeAllListeners('ping').terminate();
    };
    let replaced = isCaller ? this.open(link, socket, write) : null;
    /** The number of the next frame on this socket, from the greeting on. */
    let next = -1;
    socket.once('ping', (payload) => {
      const first = /^\d{1,15}$/.test(payload.toString()) ? Number(payload.toString()) : -1;
      if (first < 0 || link.frames.leavesGap(first)) return refuse('its greeting is malformed');
      next = first;
      if (!isCaller) replaced = this.open(link, socket, write);
      replaced?.terminate();
    });
    socket.on('message', (bytes: Buffer) => {
      if (next >= 0 && !link.frames.accept(next++)) return;
      let envelopes: Envelope[];
      try {
        envelopes = this.read(bytes);
      } catch (error) {
        return refuse(messageOf(error));
      }
      if (next < 0) return refuse('it sent a frame before its greeting');
      this.host.arrive(peer, envelopes);
    });
    socket.on('error', (error) => refuse(error.message));
    socket.on('close', () => {
      this.log.info({ peer }, 'link closed');
      replaced?.terminate();
      if (link.socket === socket) link.close();
    });
  }

  /** Gives the socket that this one replaces. */
  private open(link: Link, socket: WebSocket, write: FrameWriter): WebSocket | null {
    if (link.isRetired) return null;
    const replaced = link.socket;
    link.open(socket, write);
    this.log.info({ peer: link.peer, peerIncarnation: link.incarnation }, 'link open');
    this.unflushed.push(link);
    this.host.opened();
    return replaced;
  }

  private read(bytes: Buffer): Envelope[] {
    const { recovery } = this.config.plan;
    const envelopes = decodeFrame(bytes);
    if (recovery === 'none' || envelopes.every(({ message }) => isValidRecoveryMessage(recovery, message)))
      return envelopes;
    throw new FrameError(`a message that ${recovery} cannot have sent`);
  }
}
