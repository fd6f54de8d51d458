/** A thread used something that it does not hold, or would have waited for itself. */
export class OwnershipError extends Error {
  override readonly name: string = 'OwnershipError';
}

/** `timeoutMs` passed. The caller holds nothing, and has left the queue. */
export class TimeoutError extends Error {
  override readonly name: string = 'TimeoutError';
}
