import type { Protocol } from './protocol.ts';

/** Calls `step` until it returns false. */
export type Repeat = (step: () => boolean) => void;

/** A built-in protocol, or a user's together with what its loader adds. */
export interface LoadedProtocol extends Protocol {
  /** Runs many short steps under one time limit, so that a handler that never returns is stopped. */
  repeat?: Repeat;
}

export const repeatWithoutLimit: Repeat = (step) => {
  while (step());
};
