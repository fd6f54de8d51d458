import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';

export function generateSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** The Authorization header's value. A digest, so that any secret makes a valid header. */
export function bearer(secret: string): string {
  return `Bearer ${digest(secret).toString('base64url')}`;
}

export function isAuthorized(header: string | undefined, secret: string): boolean {
  // Digests have one length, so the comparison takes the same time whatever was offered.
  return timingSafeEqual(digest(header ?? ''), digest(bearer(secret)));
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
