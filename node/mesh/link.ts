import type { WebSocket } from 'ws';
import { type Envelope, encodeFrame, maxFrameBytes } from '../../shared/wire/frame.ts';

const maxQueuedMessages = 100_000;
const maxBufferedBytes = 16 * 1024 * 1024;

/** The sending side of the connection to one incarnation of a peer. */
export class Link {
  /** A link that is expected to open keeps what is sent; one that is down loses it. */
  state: 'opening' | 'open' | 'down' = 'opening';
  /** Set once the coordinator has said that the peer is dead. */
  isRetired = false;
  socket: WebSocket | null = null;
  private queue: Envelope[] = [];

  constructor(
    readonly peer: number,
    readonly incarnation: number,
    private readonly onLost: (envelope: Envelope) => void,
  ) {}

  get hasQueued(): boolean {
    return this.queue.length > 0;
  }

  /** False if the message is lost. */
  enqueue(envelope: Envelope): boolean {
    if (this.state === 'down' || this.queue.length >= maxQueuedMessages) return false;
    this.queue.push(envelope);
    return true;
  }

  open(socket: WebSocket): void {
    this.socket = socket;
    this.state = 'open';
  }

  close(): void {
    this.socket = null;
    this.state = 'down';
    this.flush();
  }

  flush(): void {
    const { socket, queue } = this;
    if (this.state === 'opening' || queue.length === 0) return;
    this.queue = [];
    // ws drops silently what is sent to a closing socket, and would buffer without end for a paused peer.
    if (socket !== null && socket.readyState === socket.OPEN && socket.bufferedAmount < maxBufferedBytes)
      send(socket, queue);
    else for (const envelope of queue) this.onLost(envelope);
  }
}

function send(socket: WebSocket, envelopes: Envelope[]): void {
  const frame = encodeFrame(envelopes);
  if (frame.length <= maxFrameBytes || envelopes.length === 1) return socket.send(frame);
  const half = envelopes.length >> 1;
  send(socket, envelopes.slice(0, half));
  send(socket, envelopes.slice(half));
}
