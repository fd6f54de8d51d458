/** Lets the host's event loop run, so that a long computation can be interrupted. Browsers lack `setImmediate`. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? globalThis.setTimeout)(resolve));
}
