import { setFlagsFromString } from 'node:v8';

/** For a command that keeps next to nothing alive, whose heap V8 would let swell with the amount of garbage. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=30');
}
