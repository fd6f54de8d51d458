// A live cluster as the dashboard and the terminal see it and act on it.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, NoVerdictError } from '../../../shared/errors.ts';
import { strikesNode } from '../../../shared/faults/fault.ts';
import { fitFault } from '../../../shared/faults/fit.ts';
import { formatFault, parseFault } from '../../../shared/faults/grammar.ts';
import type { NodeStatus } from '../../../shared/runtime/control.ts';
import type { Scenario } from '../../../shared/scenario/scenario.ts';
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { formatCount, formatMs, listed, nodeName } from '../../../shared/words.ts';
import { isRunning, type NodeState } from '../../judge/cluster-state.ts';
import { LiveCluster, stateOf } from '../../live-cluster.ts';
import type { Run, RunOptions } from '../../run.ts';
import type { Experiment } from '../../scenario/resolve.ts';
import type { Action, HeldMessage, LiveState, Subject } from '../documents.ts';
import { RecentEvents } from '../recent.ts';
import { subjectOf } from '../subject.ts';
import { Bounds, type LiveLimits, liveLimits } from './bounds.ts';
import { Diary } from './diary.ts';
import { oldestFirst } from './held.ts';
import { Helm } from './helm.ts';

const answerMs = 1000;
const drainMs = 4000;

export interface SessionOptions extends Omit<RunOptions, 'watch' | 'conduct' | 'traceLimit'> {
  automatic: boolean;
  limits?: Partial<LiveLimits>;
  /** Told of whatever the page would show as a notice. */
  notify?(text: string): void;
}

export class Session {
  readonly subject: Subject;
  readonly recent: RecentEvents;
  private readonly cluster: LiveCluster;
  private readonly diary = new Diary();
  private readonly notices = new Set<string>();
  private readonly tokens = new Set<string>();
  private run!: Run;
  private helm!: Helm;
  private bounds!: Bounds;
  /** Each node's latest answer, which stands while it is paused. */
  private readonly statuses: (NodeStatus | null)[] = [];
  private inspection: Promise<void> | null = null;
  private faultsAdded = 0;
  private readonly limits: LiveLimits;

  private constructor(
    private readonly experiment: Experiment,
    private readonly options: SessionOptions,
  ) {
    const { scenario, protocol } = experiment;
    this.subject = subjectOf(protocol.name, scenario, protocol.messageTypes);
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
      conduct: (director) => {
        session.helm = new Helm(director, options.automatic);
        session.bounds = new Bounds(session.limits, director, session.helm, (text) => session.notify(text));
        return session.helm;
      },
    });
    return session;
  }

  /** Settles when the cluster has stopped, or has failed. */
  get result(): Run['result'] {
    return this.run.result;
  }

  /** Asks the nodes how they are. A node that hangs holds this up for a second at most. */
  refresh(): Promise<void> {
    const { director } = this.run;
    if (director.hasEnded) return Promise.resolve();
    this.inspection ??= new Promise((resolve) => {
      const overdue = setTimeout(resolve, answerMs);
      director.stage.inspect(true, (statuses) => {
        clearTimeout(overdue);
        this.inspection = null;
        for (const [node, status] of statuses.entries()) if (status) this.remember(node, status);
        resolve();
      });
    });
    return this.inspection;
  }

  state(): LiveState {
    const { director, judge } = this.run;
    const nodes = judge.cluster.nodes.map((node) => {
      const { variables = null, tokens = [], waitingFor = [] } = this.statuses[node.id]?.view ?? {};
      const threads = node.threads.map(({ phase, entries }) => ({ phase, entries }));
      return { state: stateOf(node), pid: node.pid, tokens, threads, waitingFor, variables };
    });
    const isSpent = judge.cluster.nodes.every(({ threads }) => threads.every((of) => director.entriesLeft(of) === 0));
    return {
      nowUs: director.stage.clock.now() * 1000,
      nodes,
      faults: director.faults.open.map(({ index, fault, state }) => {
        return { index, text: formatFault(fault), active: state === 'active' };
      }),
      automatic: this.helm.loadIsOn,
      slowMs: this.helm.slowMs,
      held: this.helm.isHolding ? this.held() : null,
      tokens: [...this.tokens],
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
    return this.diary.scenario(this.run.judge.result(null), this.run.director.stage.clock.now());
  }

  scenarioText(): string {
    return this.diary.textOf(this.scenario());
  }

  /** Resolves, with a sentence on what was done, once the nodes know of it. */
  async act(action: Action): Promise<string> {
    this.refuseIfStopped();
    const done = await this.perform(action);
    await this.lookAgain();
    return done;
  }

  /** First lets those who are waiting have their turn, if that is quick, so that progress can be judged. */
  async windDown(): Promise<void> {
    const { director, judge } = this.run;
    const untilMs = performance.now() + drainMs;
    const isOver = (): boolean => director.hasEnded || performance.now() > untilMs;
    const isDraining = (): boolean => judge.result(null).properties.progress === 'unknown';
    if (isOver()) return;
    this.helm.setLoad(false);
    this.helm.slow(0);
    this.helm.hold(false);
    await this.lookAgain();
    while (!isOver() && isDraining()) await sleep(20);
    while (!isOver() && !director.circulates && director.stage.inFlight > 0) await sleep(20);
    this.stop();
  }

  stop(): void {
    this.run.director.end('stopped');
  }

  private async perform(action: Action): Promise<string> {
    const { helm, diary } = this;
    const { faults } = this.run.director;
    switch (action.kind) {
      case 'ask':
        return this.ask(this.nodeOf(action.node));
      case 'automatic':
        helm.setLoad(action.on);
        return `The automatic load is ${action.on ? 'on' : 'off'}.`;
      case 'slow':
        helm.slow(action.ms);
        diary.leaveOut('slow motion');
        return action.ms === 0 ? 'Messages are not slowed.' : `Each message takes ${formatMs(action.ms)} longer.`;
      case 'hold':
        helm.hold(action.on);
        diary.leaveOut('held deliveries');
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

  private nodeOf(id: number): NodeState {
    fitFault({ kind: 'pause', node: id }, this.experiment.scenario, undefined);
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
    this.run.director.stage.order(node.id, { kind: 'ask', thread });
    this.diary.leaveOut('single requests');
    return `${name} asks for the lock.`;
  }

  private async release(from: number | undefined, to: number | undefined): Promise<string> {
    if (!this.helm.isHolding) throw new InputError('deliveries are not being held');
    await this.lookAgain();
    const { stage } = this.run.director;
    const message = this.held().find((held) => held.from === (from ?? held.from) && held.to === (to ?? held.to));
    if (message === undefined) throw new InputError('no message is waiting');
    // Struck off at once, so that a second click cannot choose the same message.
    const { gated = [] } = this.statuses[message.to] ?? {};
    gated.splice(
      gated.findIndex((held) => held.from === message.from),
      1,
    );
    stage.order(message.to, { kind: 'admit', from: message.from, id: message.id, action: 'deliver' });
    return `Delivered ${message.type} from ${nodeName(message.from)} to ${nodeName(message.to)}.`;
  }

  private addFault(spec: string): string {
    const { scenario, protocol } = this.experiment;
    const { faults } = this.run.director;
    const fault = fitFault(parseFault(spec), scenario, protocol.messageTypes);
    const isNow = strikesNode(fault) && !fault.at && !fault.after;
    if (isNow && typeof fault.node === 'number' && !this.nodeOf(fault.node).up) {
      throw new InputError(`${nodeName(fault.node)} is dead; restart it first`);
    }
    if (this.faultsAdded++ >= this.limits.faults) {
      throw new InputError(`one cluster takes at most ${formatCount(this.limits.faults)} faults; start another`);
    }
    return `Fault ${faults.add(fault) + 1}: ${formatFault(fault)}`;
  }

  private async revive(node: NodeState): Promise<string> {
    const { director } = this.run;
    const isComing = (): boolean => director.faults.isDying(node.id) || director.faults.willRestart(node.id);
    director.faults.revive(node.id);
    while (isComing() && !director.hasEnded) await sleep(20);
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
    return !up && this.run.director.stage.engine.canRestart?.(id) === false;
  }

  private refuseIfStopped(): void {
    if (this.run.director.hasEnded) throw new NoVerdictError('the cluster has stopped');
  }

  /** An inspection that is already out may have been answered before the latest order. */
  private async lookAgain(): Promise<void> {
    await this.inspection;
    await this.refresh();
  }

  private remember(node: number, status: NodeStatus): void {
    this.statuses[node] = status;
    for (const token of status.view?.tokens ?? []) if (this.tokens.size < this.limits.tokens) this.tokens.add(token);
  }

  private held(): HeldMessage[] {
    const { nodes } = this.run.judge.cluster;
    const held = nodes.filter(isRunning).flatMap(({ id: to }) => {
      return (this.statuses[to]?.gated ?? []).map((message) => ({ ...message, to }));
    });
    return held.length < 2 ? held : oldestFirst(held, this.recent.stretch().events);
  }

  private observe(event: TraceEvent): void {
    this.recent.add(event);
    if (event.kind === 'fault') this.diary.switched(event);
    else if (event.kind === 'down') this.statuses[event.node] = null;
    this.bounds.observe(event);
  }

  private notify(text: string): void {
    this.notices.add(text);
    this.options.notify?.(text);
  }
}

function describeHostless(nodes: NodeState[]): string {
  return `${listed(nodes.map(({ id }) => nodeName(id)))} cannot be restarted from here; run "mutexlab node --join" again`;
}
