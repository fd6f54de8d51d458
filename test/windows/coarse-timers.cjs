// On Windows, a timed wait ends only at the system's next tick. Under Wine it is as exact as on Linux, so this file is
// loaded first in each process and thread, and imitates the tick.
const tickMs = 15.625;

function untilTick(ms) {
  const nowMs = Number(process.hrtime.bigint()) / 1e6;
  // Windows counts a wait in whole milliseconds, so a shorter one does not wait for the tick.
  return ms >= 1 && ms < 1000 ? Math.ceil((nowMs + ms) / tickMs) * tickMs - nowMs : ms;
}

const exact = { setTimeout, wait: Atomics.wait };
globalThis.setTimeout = (action, ms, ...args) => exact.setTimeout(action, Math.ceil(untilTick(ms || 1)), ...args);
Atomics.wait = (cells, index, value, ms) => exact.wait(cells, index, value, untilTick(ms));
