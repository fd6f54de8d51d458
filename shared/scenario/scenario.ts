import type { Recovery } from '../stack/protocol-stack.ts';
import type { Expectations } from '../verdict.ts';

export const scenarioVersion = 1;
export const engineNames = ['process', 'sim', 'compose', 'remote'] as const;
export type EngineName = (typeof engineNames)[number];

/** An experiment with every key resolved. Saved as YAML or JSON, it reads back as itself. */
export interface Scenario {
  version: number;
  /** A built-in name, or the path of a file. */
  protocol: string;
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
  load: 'heavy' | 'light' | 'random';
  hold: string;
  think: string;
  latency: string;
  work: string | null;
  recovery: Recovery;
  fencing: boolean;
  seed: number;
  faults: string[];
  expect: Expectations;
  /** An exact order of events, which replaces the load. Only a counterexample has it. */
  steps?: string[];
}
