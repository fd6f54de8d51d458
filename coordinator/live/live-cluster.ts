import { parseFault } from '../../shared/faults/grammar.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { validateFault } from '../../shared/scenario/validate-fault.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import type { NodeStatus } from '../../shared/trace/node-status.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { nodeName } from '../../shared/util/format.ts';
import type { NodeState } from '../judge/cluster-state.ts';
import type { RunResult } from '../judge/result.ts';
import type { LoadDriver } from '../run/controller/load-driver.ts';
import type { RunController } from '../run/controller/run-controller.ts';
import { type LaunchOptions, launchRun } from '../run/launch.ts';
import type { Run } from '../run/start-run.ts';

export interface ClusterNode {
  id: string;
  pid: number | null;
  state: 'idle' | 'waiting' | 'inside' | 'paused' | 'evicted' | 'dead';
  /** The protocol's own variables, or null if the node cannot be asked. */
  variables: unknown;
}

/** A running cluster in which nobody asks for the lock until told to. */
export interface Cluster {
  /** Makes one entry on that node. Rejects if the thread dies, or the cluster stalls or stops, before it has left. */
  request(node: number, thread?: number): Promise<{ fence: number }>;
  /** Starts a fault, given as in a scenario; `at` and `after` count from now. Resolves when the nodes know of it. */
  fault(fault: string | object): Promise<void>;
  /** Ends every fault: links heal, paused nodes resume, and dead ones restart. */
  heal(): Promise<void>;
  /** The nodes as they are now, and the verdict so far. */
  status(): Promise<{ nodes: ClusterNode[]; result: RunResult }>;
  /** Ends every node, and gives the result. */
  stop(): Promise<RunResult>;
}

interface Waiter {
  node: number;
  thread: number;
  resolve(entry: { fence: number }): void;
  reject(error: Error): void;
}

export async function startLiveCluster(
  experiment: Experiment,
  options: Pick<LaunchOptions, 'out' | 'signal' | 'notify'>,
): Promise<Cluster> {
  const cluster = new LiveCluster(experiment);
  await cluster.start(options);
  return cluster;
}

export function stateOf({ up, paused, evicted, threads }: NodeState): ClusterNode['state'] {
  if (!up) return 'dead';
  if (paused) return 'paused';
  if (evicted) return 'evicted';
  return (['inside', 'waiting'] as const).find((phase) => threads.some((thread) => thread.phase === phase)) ?? 'idle';
}

export class LiveCluster implements Cluster {
  #run!: Run;
  #waiters: Waiter[] = [];
  readonly #experiment: Experiment;

  constructor(experiment: Experiment) {
    this.#experiment = experiment;
  }

  /** `createDriver` adds a load to the callers' requests. Whatever it is, a stall does not end the run. */
  async start({ watch, createDriver, ...options }: LaunchOptions): Promise<Run> {
    this.#run = await launchRun(this.#experiment, {
      ...options,
      watch: (event) => {
        this.#observe(event);
        watch?.(event);
      },
      createDriver: (controller) => this.#driver(controller, createDriver?.(controller)),
    });
    // Whoever calls `stop` is told of a failure; until then it must not count as unhandled.
    this.#run.result.catch(() => {});
    return this.#run;
  }

  async request(node: number, thread = 0): Promise<{ fence: number }> {
    const { context } = this.#controller();
    if (!Number.isInteger(node) || !Number.isInteger(thread)) {
      throw new InputError('request takes numbers: request(1) is an entry on n1, and request(1, 2) by its thread 2');
    }
    const state = context.cluster.nodes[node]?.threads[thread];
    if (state === undefined) throw new InputError(`there is no thread ${thread} on node ${node}`);
    if (state.phase === 'dead') throw new NoVerdictError(`thread ${thread} of ${nodeName(node)} is dead`);
    context.send(node, { kind: 'ask', thread });
    return new Promise((resolve, reject) => this.#waiters.push({ node, thread, resolve, reject }));
  }

  async fault(fault: string | object): Promise<void> {
    const { scenario, protocol } = this.#experiment;
    this.#controller().faults.add(validateFault(parseFault(fault), scenario, protocol.messageTypes, protocol.client));
    await this.status();
  }

  async heal(): Promise<void> {
    const controller = this.#controller();
    controller.faults.heal();
    const isSettled = ({ id }: NodeState): boolean =>
      !controller.faults.isDying(id) && !controller.faults.willRestart(id);
    do await this.status();
    while (!controller.context.cluster.nodes.every(isSettled));
  }

  async status(): Promise<{ nodes: ClusterNode[]; result: RunResult }> {
    const { context } = this.#controller();
    const statuses = await new Promise<(NodeStatus | null)[]>((resolve) => context.inspect(true, resolve));
    const nodes = context.cluster.nodes.map((node) => ({
      id: nodeName(node.id),
      pid: node.pid,
      state: stateOf(node),
      variables: statuses[node.id]?.view?.variables ?? null,
    }));
    return { nodes, result: this.#run.judge.result(null) };
  }

  stop(): Promise<RunResult> {
    this.#run.controller.finish('stopped');
    return this.#run.result;
  }

  #driver({ context }: RunController, load: LoadDriver | undefined): LoadDriver {
    const nobodyWaits = (): boolean => this.#waiters.length === 0 && context.cluster.threadsIn.waiting === 0;
    return {
      automatic: load?.automatic ?? false,
      get busy(): boolean {
        return nobodyWaits() || (load?.busy ?? false);
      },
      review: () => load?.review(),
      stalled: () =>
        this.#reject(() => true, `the cluster is stalled. ${this.#run.judge.result(null).explanation.join(' ')}`),
    };
  }

  #controller(): RunController {
    const { controller } = this.#run;
    if (controller.hasEnded) throw new NoVerdictError('the cluster has stopped');
    return controller;
  }

  #observe(event: TraceEvent): void {
    const isOnNode = ({ node }: Waiter): boolean => node === event.node;
    if (event.kind === 'exit') {
      const index = this.#waiters.findIndex((waiter) => isOnNode(waiter) && waiter.thread === event.thread);
      if (index >= 0) this.#waiters.splice(index, 1)[0].resolve({ fence: event.fence });
    } else if (event.kind === 'thread-down') {
      this.#reject((waiter) => isOnNode(waiter) && waiter.thread === event.thread, 'the thread was killed');
    } else if (event.kind === 'down') this.#reject(isOnNode, `${nodeName(event.node)} died`);
    else if (event.kind === 'end') this.#reject(() => true, event.detail || 'the cluster has stopped');
  }

  #reject(isAffected: (waiter: Waiter) => boolean, reason: string): void {
    for (const waiter of this.#waiters.filter(isAffected)) waiter.reject(new NoVerdictError(reason));
    this.#waiters = this.#waiters.filter((waiter) => !isAffected(waiter));
  }
}
