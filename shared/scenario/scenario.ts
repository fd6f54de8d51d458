import type { Params } from '../protocols/protocol.ts';
import type { Recovery } from '../stack/protocol-stack.ts';
import type { Expectations } from '../verdict.ts';

export const scenarioVersion = 1;
export const engineNames = ['process', 'sim', 'compose', 'remote'] as const;
export type EngineName = (typeof engineNames)[number];
export const loadNames = ['heavy', 'light', 'random', 'poisson'] as const;

/**
 * An experiment with every key resolved. Saved as YAML or JSON, it reads back as itself.
 * An optional key is absent unless it was given.
 */
export interface Scenario {
  version: number;
  /** A built-in name, or the path of a file. */
  protocol: string;
  /** The values that replace the defaults of the protocol's `params`. */
  params?: Params;
  engine: EngineName;
  /** Where the `remote` engine waits for its nodes, as host:port. */
  listen: string;
  joinTimeout: string;
  nodes: number;
  threads: number;
  localLock: string;
  batch: number;
  /** Per thread. With both this and `duration`, the run ends at whichever comes first. */
  entries: number | null;
  duration: string | null;
  /** This time passes before `duration` begins and before `entries` are counted. */
  warmup?: string;
  load: (typeof loadNames)[number];
  /** Under `poisson`, the mean number of requests per second at each thread. */
  rate?: number;
  /** The share of all requests that n0 makes. */
  hot?: number;
  /** Under `heavy`, the threads make their first requests one after another, in an order drawn from the seed. */
  stagger?: boolean;
  /** This and the next two may be distributions. */
  hold: string;
  think: string;
  latency: string;
  work: string | null;
  recovery: Recovery;
  fencing: boolean;
  /** How long the run may go without an entry before that counts as a stall. */
  patience?: string;
  seed: number;
  faults: string[];
  expect: Expectations;
  /** An exact order of events, which replaces the load. Only a counterexample has it. */
  steps?: string[];
}
