// The control link: messages arrive once and in order, however often the socket under it is replaced.
import type { WebSocket } from 'ws';
import * as z from 'zod';
import { checked, count } from '../../shared/control/schemas.ts';
import { messageOf } from '../../shared/util/errors.ts';
import { ReliableStream } from './reliable-stream.ts';

export const socketOptions = { maxPayload: 16 * 1024 * 1024, perMessageDeflate: false };
export const beatMs = 500;
const silentAfterBeats = 6;
const frameLength = 256 * 1024;
const maxOutboxLength = 64 * 1024 * 1024;

export interface ChannelHost<In> {
  receive(message: In): void;
  /** The socket is gone. Nothing is lost if another is attached. */
  broke(reason: string): void;
  /** The channel has closed itself, since no new socket would help. */
  failed(reason: string): void;
}

interface Frame<In> {
  /** The number of the first of `messages`. */
  first: number;
  /** How many messages the frame's sender has received. */
  received: number;
  messages: In[];
}

export function parseFrame<Type>(schema: z.ZodType<Type>, bytes: unknown): Type {
  let value: unknown;
  try {
    value = JSON.parse(String(bytes));
  } catch {
    throw new Error('a frame that is not JSON');
  }
  return checked(schema, value);
}

export class Channel<In, Out> {
  /** Heartbeats since the other side was last heard. If time were counted, a stalled process would blame the other. */
  silentBeats = 0;
  private socket: WebSocket | null = null;
  private readonly frameSchema: z.ZodType<Frame<In>>;
  private readonly stream = new ReliableStream<string>();
  private outboxLength = 0;
  private flushIsDue = false;
  private isClosed = false;

  constructor(
    schema: z.ZodType<In>,
    private readonly host: ChannelHost<In>,
  ) {
    this.frameSchema = z.object({ first: count, received: count, messages: z.array(schema) });
  }

  get isLinked(): boolean {
    return this.socket !== null;
  }

  attach(socket: WebSocket): void {
    this.detach();
    this.socket = socket;
    this.silentBeats = 0;
    this.stream.rewind();
    socket.on('message', (bytes) => this.socket === socket && this.read(bytes));
    socket.on('close', () => this.socket === socket && this.break('the connection was closed'));
    socket.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      if (this.socket === socket && code?.startsWith('WS_ERR_')) this.fail(`a bad frame (${message})`);
    });
    this.flush();
  }

  send(message: Out): void {
    if (this.isClosed) return;
    const text = JSON.stringify(message);
    this.stream.add(text);
    this.outboxLength += text.length;
    if (this.flushIsDue) return;
    this.flushIsDue = true;
    setImmediate(() => {
      this.flushIsDue = false;
      if (this.outboxLength > maxOutboxLength && !this.isClosed) this.fail('more than 64 MB waiting to be sent');
      else if (this.stream.hasUnsent) this.flush();
    });
  }

  /** Call it every `beatMs`. */
  beat(): void {
    if (++this.silentBeats < silentAfterBeats) this.flush();
    else if (this.socket !== null) this.break(`nothing was heard for ${(silentAfterBeats * beatMs) / 1000} s`);
  }

  close(): void {
    this.isClosed = true;
    this.detach();
  }

  private flush(): void {
    const { socket, stream } = this;
    if (socket === null) return;
    do {
      const first = stream.nextNumber;
      let messages = '';
      while (messages.length < frameLength && stream.hasUnsent) messages += (messages && ',') + stream.takeUnsent();
      socket.send(`{"first":${first},"received":${stream.received},"messages":[${messages}]}`);
    } while (stream.hasUnsent);
  }

  private read(bytes: unknown): void {
    let frame: Frame<In>;
    try {
      frame = parseFrame(this.frameSchema, bytes);
    } catch (error) {
      return this.fail(messageOf(error));
    }
    const { stream } = this;
    const acknowledged = stream.leavesGap(frame.first) ? null : stream.acknowledge(frame.received);
    if (acknowledged === null) return this.fail('a frame out of sequence');
    this.silentBeats = 0;
    for (const text of acknowledged) this.outboxLength -= text.length;
    for (const [index, message] of frame.messages.entries()) {
      if (this.isClosed) return;
      if (stream.accept(frame.first + index)) this.host.receive(message);
    }
  }

  private detach(): void {
    this.socket?.terminate();
    this.socket = null;
  }

  private break(reason: string): void {
    this.detach();
    this.host.broke(reason);
  }

  private fail(reason: string): void {
    this.close();
    this.host.failed(reason);
  }
}
