// The handshake of an agent and the coordinator. The HTTP request must carry a key. Then each side proves that it
// knows the secret itself, because an agent runs the code that it is sent, and may have dialled an impostor.
import * as z from 'zod';
import { kind } from '../../shared/control/schemas.ts';
import { wireVersion } from '../../shared/wire/frame.ts';
import { manifestOf, packageRoot } from '../os/installation.ts';
import { deriveKey } from './secret.ts';

export const nonceHeader = 'x-mutexlab-nonce';
export const handshakeMs = 5000;
/** Counts are comparable only if every node runs the same code. */
export const version = `${manifestOf(packageRoot).version} (wire ${wireVersion})`;

export function upgradeKey(secret: string): string {
  return deriveKey(secret, 'upgrade');
}

export function proof(secret: string, prover: 'coordinator' | 'agent', nonce: string): string {
  return deriveKey(secret, `${prover} ${nonce}`);
}

const word = z.string().regex(/^[ -~]{1,255}$/);

export const challengeSchema = z.object({ proof: word, nonce: word });

export const helloSchema = z.object({
  proof: word,
  version: word,
  host: word,
  /** The agent's own name for its channel. */
  session: word,
  /** Whether it has been welcomed in this session before. */
  resumes: z.boolean(),
});

export const answerSchema = z.discriminatedUnion('kind', [
  kind('welcome'),
  /** No place is free, but one may be soon. */
  kind('wait'),
  /** The session is over; the agent may begin a new one. */
  kind('forgotten'),
  kind('refused', { reason: z.string() }),
]);

export type Challenge = z.infer<typeof challengeSchema>;
export type Hello = z.infer<typeof helloSchema>;
export type Answer = z.infer<typeof answerSchema>;
