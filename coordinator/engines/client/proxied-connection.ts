// One TCP connection from a node to a server, through the node's proxy. Bytes may be held back, but they are never
// changed, dropped or reordered.
import { connect, type Socket } from 'node:net';
import type { Clock } from '../../../shared/time/clock.ts';

/** The two ends of a connection. */
export type Side = 'client' | 'server';

export interface ConnectionHost {
  readonly clock: Clock;
  /** Null while the server is down. */
  target(): { host: string; port: number } | null;
  /** Whether a fault holds back what this side sends. */
  isStalled(from: Side): boolean;
  /** How long the next bytes from this side must wait. */
  delayMs(from: Side): number;
  /** `isAnswer` marks the server's first bytes since the client last sent some. */
  count(bytes: number, isAnswer: boolean): void;
  closed(connection: ProxiedConnection): void;
}

/** Opening and closing travel in line with the bytes, so a cut holds them back too. */
type Segment = Buffer | 'open' | 'end' | 'reset';

interface End {
  socket: Socket | null;
  /** What this end has sent and the other has not yet been given. */
  queue: { segment: Segment; dueMs: number }[];
  queuedBytes: number;
  isTimerSet: boolean;
}

const maxQueuedBytes = 1024 * 1024;
const otherSide = { client: 'server', server: 'client' } as const;

export class ProxiedConnection {
  private readonly ends: Record<Side, End> = { client: newEnd(), server: newEnd() };
  /** The side that a `disconnect` has closed without telling the other. */
  private closedSide: Side | null = null;
  private awaitsAnswer = false;

  constructor(
    client: Socket,
    private readonly host: ConnectionHost,
  ) {
    this.attach('client', client);
    this.send('client', 'open');
  }

  /** Passes on whatever is due. Call it when a cut has ended. */
  flush(): void {
    this.drain('client');
    this.drain('server');
  }

  /** If only one side is closed, the other learns of it when it next sends, as with a real half-open connection. */
  disconnect(side: Side | 'both'): void {
    for (const end of Object.values(this.ends)) Object.assign(end, { queue: [], queuedBytes: 0 });
    if (side === 'both' || this.ends.server.socket === null) {
      this.reset('client');
      return this.reset('server');
    }
    this.closedSide = side;
    this.ends[otherSide[side]].socket?.resume();
    this.reset(side);
  }

  private attach(side: Side, socket: Socket): void {
    const end = this.ends[side];
    end.socket = socket;
    const send = (segment: Segment): unknown => end.socket === socket && this.send(side, segment);
    socket.on('data', send);
    socket.on('end', () => send('end'));
    socket.on('error', () => send('reset'));
    socket.on('drain', () => this.drain(otherSide[side]));
    socket.on('close', () => {
      end.socket = null;
      this.drain(otherSide[side]);
    });
  }

  private send(from: Side, segment: Segment): void {
    const { host } = this;
    const end = this.ends[from];
    if (typeof segment !== 'string') {
      host.count(segment.length, from === 'server' && this.awaitsAnswer);
      this.awaitsAnswer = from === 'client';
      end.queuedBytes += segment.length;
    }
    const delayMs = host.delayMs(from);
    end.queue.push({ segment, dueMs: delayMs === 0 ? Number.NEGATIVE_INFINITY : host.clock.now() + delayMs });
    this.drain(from);
  }

  private drain(from: Side): void {
    const { host, ends } = this;
    const end = ends[from];
    const to = otherSide[from];
    while (end.queue.length > 0 && !end.isTimerSet && !host.isStalled(from) && !ends[to].socket?.writableNeedDrain) {
      const { segment, dueMs } = end.queue[0];
      if (dueMs > Number.NEGATIVE_INFINITY && dueMs > host.clock.now()) this.drainAt(from, dueMs);
      else {
        end.queue.shift();
        if (typeof segment !== 'string') end.queuedBytes -= segment.length;
        this.deliver(to, segment);
      }
    }
    // TCP's own flow control then makes the sender wait.
    if (end.queuedBytes > maxQueuedBytes) end.socket?.pause();
    else if (end.socket?.isPaused()) end.socket.resume();
    if (ends.client.socket === null && ends.server.socket === null && end.queue.length === 0) host.closed(this);
  }

  private drainAt(from: Side, atMs: number): void {
    this.ends[from].isTimerSet = true;
    this.host.clock.at(atMs, () => {
      this.ends[from].isTimerSet = false;
      this.drain(from);
    });
  }

  private deliver(to: Side, segment: Segment): void {
    const { socket } = this.ends[to];
    if (this.closedSide === to) this.reset(otherSide[to]);
    else if (segment === 'open') this.openServerSide();
    else if (segment === 'reset') this.reset(to);
    else if (segment === 'end') socket?.end();
    else socket?.write(segment);
  }

  private openServerSide(): void {
    const target = this.host.target();
    if (target === null) this.send('server', 'reset');
    else this.attach('server', connect({ ...target, noDelay: true, allowHalfOpen: true }));
  }

  private reset(side: Side): void {
    const { socket } = this.ends[side];
    this.ends[side].socket = null;
    // Only a socket that is open in both directions can send a reset.
    if (socket?.readyState === 'open') socket.resetAndDestroy();
    else socket?.destroy();
  }
}

function newEnd(): End {
  return { socket: null, queue: [], queuedBytes: 0, isTimerSet: false };
}
