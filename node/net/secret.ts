import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { InputError, messageOf } from '../../shared/util/errors.ts';

export function generateSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** The user's secret, if there is one. An empty variable counts as unset, which is how Compose passes one on. */
export function givenSecret(env: NodeJS.ProcessEnv = process.env): string | null {
  const [secret, path] = [env.MUTEXLAB_SECRET?.trim(), env.MUTEXLAB_SECRET_FILE];
  if (secret || !path) return secret || null;
  let text: string;
  try {
    text = readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw new InputError(`MUTEXLAB_SECRET_FILE cannot be read: ${messageOf(error)}`);
  }
  if (text === '') throw new InputError(`MUTEXLAB_SECRET_FILE names an empty file: ${path}`);
  return text;
}

/** A key for one purpose. It tells nothing of the secret, or of the keys for other purposes. */
export function deriveKey(secret: string, purpose: string): string {
  return createHmac('sha256', secret).update(purpose).digest('base64url');
}

/** The Authorization header's value. A digest, so that any secret makes a valid header. */
export function bearer(secret: string): string {
  return `Bearer ${digest(secret).toString('base64url')}`;
}

export function isAuthorized(header: string | undefined, secret: string): boolean {
  return matches(header ?? '', bearer(secret));
}

/** Digests have one length, so the comparison takes the same time whatever was offered. */
export function matches(offered: string, expected: string): boolean {
  return timingSafeEqual(digest(offered), digest(expected));
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
