import type { Command, NodeMessage } from '../../../shared/control/control-messages.ts';
import type { Fault } from '../../../shared/faults/fault.ts';
import type { Experiment } from '../../../shared/scenario/experiment.ts';
import type { Plan } from '../../../shared/scenario/plan.ts';
import type { Clock } from '../../../shared/time/clock.ts';
import type { Recorder } from '../../../shared/trace/recorder.ts';
import type { FencedCounter } from './fenced-counter.ts';

/** Where the nodes live. An engine carries commands and the trace, and decides nothing. */
export interface Engine {
  readonly clock: Clock;
  /** Starts the nodes, links them, and sets the clock to 0. Gives each node's pid. If it fails, no node is left. */
  launch(): Promise<(number | null)[]>;
  /** Resolves once `stop` has been called, every node is gone and the whole trace is recorded. */
  run(): Promise<void>;
  stop(): void;
  send(node: number, command: Command): void;
  /** Records all that the nodes traced before any report that has been delivered. */
  sync(): void;
  /**
   * Only in a run of a lock client, where the engine itself applies the faults on servers and on the links to them.
   * With null, the fault ends.
   */
  setServerFault?(index: number, fault: Fault | null): void;
  /** The listener's `down` follows later. */
  kill(node: number): void;
  /** The listener's `up` follows later. */
  restart(node: number, incarnation: number): void;
  /** False if the node's host has gone. If another takes its place, `up` follows unasked. */
  canRestart?(node: number): boolean;
  pause(node: number): void;
  resume(node: number): void;
  /** The resource's value. */
  counterValue(): number;
}

export interface EngineListener {
  report(node: number, report: NodeMessage): void;
  up(node: number, incarnation: number, pid: number | null): void;
  /** The node's whole trace has been recorded. `detail` says how it died, for a death that no fault caused. */
  down(node: number, detail: string): void;
  /** The run cannot go on, and has no verdict. */
  failed(message: string, livelock?: boolean): void;
}

export interface EngineSetup extends Experiment {
  plan: Plan;
  /** The run's folder; only `sim` can do without one. */
  out: string | null;
  recorder: Recorder;
  /** The resource, wherever the nodes do not share a file. */
  counter: FencedCounter;
  listener: EngineListener;
  signal: AbortSignal | undefined;
  /** Tells the user what the engine is waiting for. */
  notify(text: string): void;
}
