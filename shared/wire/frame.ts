// What nodes send each other. One frame holds all the messages that one turn of the event loop has for that peer.

import type { TypedMessage } from '../protocols/protocol.ts';
import { messageOf } from '../util/errors.ts';
import { limits } from '../util/limits.ts';
import { copyWrapped } from '../util/plain-data.ts';
import { fromExactText, survivesMsgpack, toExactText } from './exact-text.ts';
import { pack, unpack } from './msgpack.ts';

export const wireVersion = 1;
export const maxMessageBytes = 256 * 1024;
export const maxFrameBytes = 4 * 1024 * 1024;

export interface Envelope {
  id: number;
  fence: number;
  /** The receiver serves the delay, so a message outlives its sender as it would on a network. */
  delayMs: number;
  /** Whether later messages may overtake this one. */
  overtakable: boolean;
  message: TypedMessage;
}

export class FrameError extends Error {
  override readonly name: string = 'FrameError';
}

const fieldsPerEnvelope = 5;

export function encodeFrame(envelopes: readonly Envelope[]): Uint8Array {
  const fields: unknown[] = [wireVersion];
  for (const { id, fence, delayMs, overtakable, message } of envelopes) {
    fields.push(id, fence, delayMs, overtakable, survivesMsgpack(message) ? message : toExactText(message));
  }
  return pack(fields);
}

/** Gives envelopes, or throws a FrameError. */
export function decodeFrame(bytes: Uint8Array): Envelope[] {
  let fields: unknown;
  try {
    // msgpackr also decodes Sets, Dates and the like, which no message may hold.
    fields = copyWrapped(unpack(bytes), 'frame');
  } catch (error) {
    throw new FrameError(`not a frame: ${messageOf(error).slice(0, 200)}`);
  }
  if (!Array.isArray(fields) || typeof fields[0] !== 'number') throw new FrameError('not a frame');
  if (fields[0] !== wireVersion) throw new FrameError(`wire version ${fields[0]}, where ${wireVersion} is spoken`);
  const envelopes: Envelope[] = [];
  for (let at = 1; at < fields.length; at += fieldsPerEnvelope) {
    const envelope = {
      id: fields[at],
      fence: fields[at + 1],
      delayMs: fields[at + 2],
      overtakable: fields[at + 3],
      message: typeof fields[at + 4] === 'string' ? readExactText(fields[at + 4]) : fields[at + 4],
    };
    if (!isWellFormed(envelope)) throw new FrameError('a malformed envelope');
    envelopes.push(envelope);
  }
  return envelopes;
}

function readExactText(text: string): unknown {
  try {
    return copyWrapped(fromExactText(text), 'recovery');
  } catch {
    throw new FrameError('a malformed message');
  }
}

function isWellFormed({ id, fence, delayMs, overtakable, message }: Envelope): boolean {
  return (
    Number.isSafeInteger(id) &&
    id > 0 &&
    Number.isSafeInteger(fence) &&
    fence >= 0 &&
    typeof delayMs === 'number' &&
    delayMs >= 0 &&
    delayMs <= limits.durationMs * limits.faults &&
    typeof overtakable === 'boolean' &&
    typeof message?.type === 'string'
  );
}
