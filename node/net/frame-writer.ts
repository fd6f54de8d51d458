import type { Duplex } from 'node:stream';
import { Sender, type WebSocket } from 'ws';

declare module 'ws' {
  /** `ws` exports this, but its type declarations leave it out. */
  const Sender: {
    frame(data: Uint8Array, options: { fin: true; opcode: number; mask: boolean; readOnly: true }): Uint8Array[];
  };
}

export type FrameWriter = (payload: Uint8Array) => void;

const binaryOpcode = 2;

/**
 * Does what `socket.send` does, but in one write. `send` writes the header and the payload apart, which takes Node's
 * streams through a slower path. Without compression `ws` queues nothing itself, so its pings keep their place.
 */
export function frameWriter(socket: WebSocket, stream: Duplex, isCaller: boolean): FrameWriter {
  const options = { fin: true, opcode: binaryOpcode, mask: isCaller, readOnly: true } as const;
  return (payload) => {
    if (socket.readyState !== socket.OPEN) return;
    const parts = Sender.frame(payload, options);
    stream.write(parts.length === 1 ? parts[0] : join(parts[0], parts[1]));
  };
}

/** For two short parts, this is faster than `Buffer.concat`. */
function join(header: Uint8Array, payload: Uint8Array): Uint8Array {
  const frame = Buffer.allocUnsafe(header.length + payload.length);
  frame.set(header);
  frame.set(payload, header.length);
  return frame;
}
