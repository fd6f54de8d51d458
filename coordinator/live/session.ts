// A live cluster as the dashboard and the terminal see it and act on it.
import { setTimeout as sleep } from 'node:timers/promises';
import { isNodeFault } from '../../shared/faults/fault.ts';
import { formatFault, parseFault } from '../../shared/faults/grammar.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { validateFault } from '../../shared/scenario/validate-fault.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import { RecentEvents } from '../../shared/trace/recent-events.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { formatCount, formatMs, listed, nodeName } from '../../shared/util/format.ts';
import type { NodeState } from '../judge/cluster-state.ts';
import { InteractiveDriver } from '../run/drivers/interactive-driver.ts';
import type { LaunchOptions } from '../run/launch.ts';
import type { RunInfo } from '../run/run-info.ts';
import { runInfoOf } from '../run/run-info.ts';
import type { Run } from '../run/start-run.ts';
import { saveReplay } from '../store/folder.ts';
import { LimitEnforcer, type LiveLimits, liveLimits } from './limits.ts';
import { LiveCluster, stateOf } from './live-cluster.ts';
import type { Action, LiveState } from './live-state.ts';
import { NodeStatuses } from './node-statuses.ts';
import { ScenarioRecorder } from './scenario-recorder.ts';

const drainMs = 4000;

export interface SessionOptions extends Omit<LaunchOptions, 'watch' | 'createDriver' | 'traceLimit'> {
  automatic: boolean;
  limits?: Partial<LiveLimits>;
  /** Told of whatever the page would show as a notice. */
  notify?(text: string): void;
}

export class Session {
  readonly subject: RunInfo;
  readonly recent: RecentEvents;
  /** Settles when the cluster has stopped, or has failed. */
  result!: Run['result'];
  private readonly cluster: LiveCluster;
  private readonly recorder = new ScenarioRecorder();
  private readonly notices = new Set<string>();
  private run!: Run;
  private driver!: InteractiveDriver;
  private enforcer!: LimitEnforcer;
  private statuses!: NodeStatuses;
  private faultsAdded = 0;
  private readonly limits: LiveLimits;

  private constructor(
    private readonly experiment: Experiment,
    private readonly options: SessionOptions,
  ) {
    const { scenario, protocol } = experiment;
    this.subject = runInfoOf(protocol.name, scenario, protocol.messageTypes);
    if (protocol.client) this.subject.servers = Object.keys(protocol.client.servers ?? {});
    this.limits = { ...liveLimits, ...options.limits };
    this.recent = new RecentEvents(scenario.nodes, this.limits.recentEvents);
    this.cluster = new LiveCluster(experiment);
  }

  static async start(experiment: Experiment, options: SessionOptions): Promise<Session> {
    const session = new Session(experiment, options);
    const bytes = session.limits.traceBytes;
    const full = `The saved trace has reached ${bytes / 1e6} MB and ends here. The cluster and its verdict go on.`;
    session.run = await session.cluster.start({
      ...options,
      traceLimit: { bytes, reached: () => session.notify(full) },
      watch: (event) => session.observe(event),
      createDriver: (controller) => {
        session.statuses = new NodeStatuses(controller, session.recent, session.limits.tokens);
        session.driver = new InteractiveDriver(controller, options.automatic);
        session.enforcer = new LimitEnforcer(session.limits, controller, session.driver, (text) =>
          session.notify(text),
        );
        return session.driver;
      },
    });
    session.saveReplay();
    session.result = session.run.result.finally(() => session.saveReplay());
    // Whoever awaits the result is told of a failure; until then it must not count as unhandled.
    session.result.catch(() => {});
    return session;
  }

  refresh(): Promise<void> {
    return this.statuses.refresh();
  }

  state(): LiveState {
    const { controller, judge } = this.run;
    const nodes = judge.cluster.nodes.map((node) => {
      const { variables = null, tokens = [], waitingFor = [] } = this.statuses.viewOf(node.id) ?? {};
      const threads = node.threads.map(({ phase, entries }) => ({ phase, entries }));
      return { state: stateOf(node), pid: node.pid, tokens, threads, waitingFor, variables };
    });
    const isSpent = judge.cluster.nodes.every(({ id, threads }) =>
      threads.every((of) => controller.entriesLeft(of, id) === 0),
    );
    return {
      nowUs: controller.context.clock.now() * 1000,
      nodes,
      faults: controller.faults.open.map(({ index, fault, state }) => {
        return { index, text: formatFault(fault), active: state === 'active' };
      }),
      automatic: this.driver.loadIsOn,
      slowMs: this.driver.slowMs,
      held: this.driver.isHolding ? this.statuses.held() : null,
      tokens: [...this.statuses.tokens],
      violationUs: judge.firstViolationUs,
      notices: [
        ...this.notices,
        ...(isSpent ? ["The automatic load has reached the scenario's entries or duration."] : []),
      ],
      result: judge.result(this.options.out),
    };
  }

  /** What has been done so far. */
  scenario(): Scenario {
    return this.recorder.scenario(this.run.judge.result(null), this.run.controller.context.clock.now());
  }

  scenarioText(): string {
    return this.recorder.textOf(this.scenario());
  }

  /** Resolves, with a sentence on what was done, once the nodes know of it. */
  async act(action: Action): Promise<string> {
    this.refuseIfStopped();
    const done = await this.perform(action);
    await this.statuses.refreshAfterCommand();
    this.saveReplay();
    return done;
  }

  /** First lets those who are waiting have their turn, if that is quick, so that progress can be judged. */
  async windDown(): Promise<void> {
    const { controller, judge } = this.run;
    const untilMs = performance.now() + drainMs;
    const isOver = (): boolean => controller.hasEnded || performance.now() > untilMs;
    const isDraining = (): boolean => judge.result(null).properties.progress === 'unknown';
    if (isOver()) return;
    this.driver.setLoad(false);
    this.driver.slow(0);
    this.driver.hold(false);
    await this.statuses.refreshAfterCommand();
    while (!isOver() && isDraining()) await sleep(20);
    while (!isOver() && !controller.circulates && controller.context.inFlight > 0) await sleep(20);
    this.stop();
  }

  stop(): void {
    this.run.controller.end('stopped');
  }

  private async perform(action: Action): Promise<string> {
    const { driver, recorder } = this;
    const { faults } = this.run.controller;
    switch (action.kind) {
      case 'ask':
        return this.ask(this.nodeOf(action.node));
      case 'automatic':
        driver.setLoad(action.on);
        return `The automatic load is ${action.on ? 'on' : 'off'}.`;
      case 'slow':
        driver.slow(action.ms);
        recorder.leaveOut('slow motion');
        return action.ms === 0 ? 'Messages are not slowed.' : `Each message takes ${formatMs(action.ms)} longer.`;
      case 'hold':
        if (action.on && this.experiment.protocol.client) {
          throw new InputError('a lock client sends no messages that can be held; use a cut to its server');
        }
        driver.hold(action.on);
        recorder.leaveOut('held deliveries');
        return action.on ? 'Deliveries are held.' : 'Deliveries go on.';
      case 'release':
        return this.release(action.from, action.to);
      case 'fault':
        return this.addFault(action.spec);
      case 'end-fault':
        if (faults.open.some(({ index }) => index === action.index)) faults.end(action.index);
        return `Fault ${action.index + 1} is over.`;
      case 'revive':
        return this.revive(this.nodeOf(action.node));
      case 'heal':
        return this.heal();
    }
  }

  /** It is saved again after each action, so that it is up to date even if the coordinator is killed. */
  private saveReplay(): void {
    if (this.options.out !== null) saveReplay(this.options.out, this.scenario());
  }

  private nodeOf(id: number): NodeState {
    validateFault({ kind: 'pause', node: id }, this.experiment.scenario, undefined);
    return this.run.judge.cluster.nodes[id];
  }

  private ask(node: NodeState): string {
    const name = nodeName(node.id);
    if (!node.up || node.paused) throw new InputError(`${name} cannot ask: it is ${stateOf(node)}`);
    const thread = node.threads.findIndex(({ phase }) => phase === 'idle');
    if (node.threads.every(({ phase }) => phase === 'dead')) {
      throw new InputError(`${name} cannot ask: its threads have been killed; crash and restart it`);
    }
    if (thread < 0) throw new InputError(`${name} has asked already`);
    this.run.controller.context.send(node.id, { kind: 'ask', thread });
    this.recorder.leaveOut('single requests');
    return `${name} asks for the lock.`;
  }

  private async release(from: number | undefined, to: number | undefined): Promise<string> {
    if (!this.driver.isHolding) throw new InputError('deliveries are not being held');
    await this.statuses.refreshAfterCommand();
    const { context } = this.run.controller;
    const message = this.statuses.takeHeld(from, to);
    if (message === undefined) throw new InputError('no message is waiting');
    context.send(message.to, { kind: 'release-message', from: message.from, id: message.id, action: 'deliver' });
    return `Delivered ${message.type} from ${nodeName(message.from)} to ${nodeName(message.to)}.`;
  }

  private addFault(spec: string): string {
    const { scenario, protocol } = this.experiment;
    const { faults } = this.run.controller;
    const fault = validateFault(parseFault(spec), scenario, protocol.messageTypes, protocol.client);
    const isNow = isNodeFault(fault) && fault.kind !== 'clock' && !fault.at && !fault.after && !fault.every;
    if (isNow && typeof fault.node === 'number' && !this.nodeOf(fault.node).up) {
      throw new InputError(`${nodeName(fault.node)} is dead; restart it first`);
    }
    if (this.faultsAdded++ >= this.limits.faults) {
      throw new InputError(`one cluster takes at most ${formatCount(this.limits.faults)} faults; start another`);
    }
    if (fault.every) this.recorder.leaveOut('when a repeating fault was ended');
    return `Fault ${faults.add(fault) + 1}: ${formatFault(fault)}`;
  }

  private async revive(node: NodeState): Promise<string> {
    const { controller } = this.run;
    const isComing = (): boolean => controller.faults.isDying(node.id) || controller.faults.willRestart(node.id);
    controller.faults.revive(node.id);
    while (isComing() && !controller.hasEnded) await sleep(20);
    this.refuseIfStopped();
    if (this.isHostless(node)) throw new NoVerdictError(describeHostless([node]));
    return `${nodeName(node.id)} is running.`;
  }

  private async heal(): Promise<string> {
    await this.cluster.heal();
    this.refuseIfStopped();
    const dead = this.run.judge.cluster.nodes.filter((node) => this.isHostless(node));
    if (dead.length > 0) throw new NoVerdictError(`every fault is over, but ${describeHostless(dead)}`);
    return 'Every fault is over, and every node is running.';
  }

  /** Under the remote engine, a node whose host has gone stays dead until another joins. */
  private isHostless({ id, up }: NodeState): boolean {
    return !up && this.run.controller.context.engine.canRestart?.(id) === false;
  }

  private refuseIfStopped(): void {
    if (this.run.controller.hasEnded) throw new NoVerdictError('the cluster has stopped');
  }

  private observe(event: TraceEvent): void {
    this.recent.add(event);
    if (event.kind === 'fault') this.recorder.switched(event);
    else if (event.kind === 'down') this.statuses.died(event.node);
    this.enforcer.observe(event);
  }

  private notify(text: string): void {
    this.notices.add(text);
    this.options.notify?.(text);
  }
}

function describeHostless(nodes: NodeState[]): string {
  return `${listed(nodes.map(({ id }) => nodeName(id)))} cannot be restarted from here; run "mutexlab node --join" again`;
}
