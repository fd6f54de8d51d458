import type { LoadedProtocol } from '../protocols/loaded-protocol.ts';
import type { Scenario } from './scenario.ts';

/** What a `work` file's default export is given. */
export interface WorkContext {
  node: number;
  thread: number;
  fence: number;
}

/** The default export of a `work` file. It runs inside the section, and may be asynchronous. */
export type Work = (context: WorkContext) => unknown;

/** A scenario with its code loaded. */
export interface Experiment {
  scenario: Scenario;
  protocol: LoadedProtocol;
  work: Work | null;
}
