import type { WebSocket } from 'ws';
import { type Envelope, encodeFrame, maxFrameBytes } from '../../shared/wire/frame.ts';
import type { FrameWriter } from './frame-writer.ts';
import { ReliableStream } from './reliable-stream.ts';

const maxQueuedMessages = 100_000;
const maxBufferedBytes = 16 * 1024 * 1024;
const framesPerPing = 256;

/**
 * The connection to one incarnation of a peer, over one socket after another. A message is either delivered once
 * or reported lost. A ping carries the number of the next frame, so its pong acknowledges all earlier frames.
 */
export class Link {
  /** A link that is expected to open keeps what is sent; one that is down loses it. */
  state: 'opening' | 'open' | 'down' = 'opening';
  /** Set once the coordinator has said that the peer is dead. */
  isRetired = false;
  socket: WebSocket | null = null;
  /** Gives up dialling the peer. */
  cancelDial: () => void = () => {};
  readonly frames = new ReliableStream<Uint8Array>();
  private write: FrameWriter = () => {};
  private queue: Envelope[] = [];
  /** How many messages have been sealed and not yet sent. */
  private sealed = 0;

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
    if (this.state === 'down' || this.queue.length + this.sealed >= maxQueuedMessages) return false;
    this.queue.push(envelope);
    return true;
  }

  open(socket: WebSocket, write: FrameWriter): void {
    const { frames } = this;
    this.socket = socket;
    this.write = write;
    this.state = 'open';
    socket.on('pong', (payload) => frames.acknowledge(Number(payload.toString())));
    frames.rewind();
    socket.ping(String(frames.nextNumber));
    while (frames.hasUnsent) write(frames.takeUnsent());
  }

  close(): void {
    this.socket = null;
    this.state = 'down';
    this.flush();
  }

  flush(): void {
    const { queue } = this;
    if (this.state === 'opening' || queue.length === 0) return;
    this.queue = [];
    this.transmit(queue);
  }

  /** As `flush`, but the messages leave only when the returned function is called. */
  seal(): () => void {
    const envelopes = this.state === 'opening' ? [] : this.queue.splice(0);
    this.sealed += envelopes.length;
    return () => {
      this.sealed -= envelopes.length;
      if (envelopes.length > 0) this.transmit(envelopes);
    };
  }

  private transmit(envelopes: Envelope[]): void {
    const { socket } = this;
    // ws would buffer without end for a paused peer.
    if (socket !== null && socket.bufferedAmount < maxBufferedBytes) this.send(socket, envelopes);
    else for (const envelope of envelopes) this.onLost(envelope);
  }

  private send(socket: WebSocket, envelopes: Envelope[]): void {
    const frame = encodeFrame(envelopes);
    if (frame.length > maxFrameBytes && envelopes.length > 1) {
      const half = envelopes.length >> 1;
      this.send(socket, envelopes.slice(0, half));
      return this.send(socket, envelopes.slice(half));
    }
    const { frames } = this;
    frames.add(frame);
    this.write(frames.takeUnsent());
    if (frames.nextNumber % framesPerPing === 0) socket.ping(String(frames.nextNumber));
  }
}
