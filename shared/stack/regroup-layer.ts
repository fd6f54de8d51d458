// A node's part in regrouping. In each epoch it runs a new instance of the protocol among that epoch's members, over
// links that retransmit. The membership service decides on the epochs.

import type { MembershipCommand, MembershipMessage } from '../membership/membership-messages.ts';
import type { TypedMessage } from '../protocols/protocol.ts';
import type { Layer, LayerPort, NodeView } from './layer.ts';
import { RetransmitLayer } from './retransmit-layer.ts';

interface Stamped extends TypedMessage {
  epoch: number;
}

interface Probe {
  type: 'probe';
  survey: number;
}

interface State {
  phase: 'idle' | 'waiting' | 'inside';
  epoch: number;
  members: number[];
  /** The epoch whose `halt` is yet to be answered, or 0. */
  owed: number;
  /** The running instance's timers, which end with it. */
  timers: Record<string, true>;
  /** The number of the latest probe round, and the peers whose probes of that round have arrived. */
  survey: number;
  heard: number[];
}

interface Saved extends State {
  instance: ReturnType<RetransmitLayer['save']> | null;
}

export interface RegroupOptions {
  incarnation: number;
  resendMs: number;
  report(report: MembershipMessage): void;
  /** How many entries this node knows of. */
  entries(): number;
}

/** Each poll sends two probes, so that ordinary loss is rarely taken for a cut. */
const probesPerPoll = 2;

export class RegroupLayer implements Layer<Saved> {
  private state: State = { phase: 'idle', epoch: 0, members: [], owed: 0, timers: {}, survey: 0, heard: [] };
  /** Null while halted, evicted, or restarted and not yet readmitted. */
  private instance: RetransmitLayer | null = null;

  constructor(
    private readonly createProtocol: (port: LayerPort) => Layer,
    private readonly below: LayerPort,
    private readonly options: RegroupOptions,
  ) {}

  get isRunning(): boolean {
    return this.instance !== null;
  }

  start(): void {
    // A restarted node has forgotten its part in the running instance, so it waits for the next epoch.
    if (this.options.incarnation > 0) return;
    const everyone = Array.from({ length: this.below.count }, (_, id) => id);
    this.install(0, everyone);
  }

  request(): void {
    this.state.phase = 'waiting';
    this.instance?.request();
  }

  release(): void {
    this.state.phase = 'idle';
    this.instance?.release();
    this.answerHalt();
  }

  receive(from: number, message: TypedMessage): void {
    if (!('epoch' in message)) return this.hear(from, (message as Probe).survey);
    // A message of an epoch that has not reached this node yet is dropped too; its sender will repeat it.
    const rank = message.epoch === this.state.epoch ? this.state.members.indexOf(from) : -1;
    if (rank >= 0) this.instance?.receive(rank, message);
  }

  timer(name: string): void {
    delete this.state.timers[name];
    this.instance?.timer(name);
  }

  handleCommand(command: MembershipCommand): void {
    if (command.kind === 'poll') return this.answerPoll(command.survey, command.probe);
    this.abandonInstance();
    this.state.owed = command.kind === 'halt' ? command.epoch : 0;
    if (command.kind === 'halt') this.answerHalt();
    else this.install(command.epoch, command.members);
  }

  view(): NodeView {
    if (this.instance === null) return { variables: null, waitingFor: [], tokens: [] };
    const view = this.instance.view();
    const { members } = this.state;
    const waitingFor = view.waitingFor.map(({ type, from }) =>
      from === undefined ? { type } : { type, from: members[from] },
    );
    return { ...view, waitingFor };
  }

  protocolState(): unknown {
    return this.instance?.protocolState();
  }

  save(): Saved {
    return { ...this.state, instance: this.instance?.save() ?? null };
  }

  load({ instance, ...state }: Saved): void {
    this.state = state;
    this.instance = instance && this.createInstance();
    if (instance) this.instance?.load(instance);
  }

  private install(epoch: number, members: number[]): void {
    this.state.epoch = epoch;
    this.state.members = members;
    if (!members.includes(this.below.id)) return;
    this.instance = this.createInstance();
    this.instance.start();
    if (this.state.phase === 'waiting') this.instance.request();
  }

  private createInstance(): RetransmitLayer {
    const { below, state } = this;
    const port: LayerPort = {
      ...below,
      id: state.members.indexOf(below.id),
      count: state.members.length,
      transmit: (rank, message, overhead) => {
        (message as Stamped).epoch = state.epoch;
        below.transmit(state.members[rank], message, overhead);
      },
      grant: (token) => {
        state.phase = 'inside';
        below.grant(token);
      },
      lost: () => {
        state.phase = 'idle';
        below.lost();
      },
      setTimer: (name, ms) => {
        state.timers[name] = true;
        below.setTimer(name, ms);
      },
      clearTimer: (name) => {
        delete state.timers[name];
        below.clearTimer(name);
      },
    };
    return new RetransmitLayer(this.createProtocol, port, { incarnation: 0, resendMs: this.options.resendMs });
  }

  private abandonInstance(): void {
    this.instance = null;
    for (const name in this.state.timers) this.below.clearTimer(name);
    this.state.timers = {};
  }

  private answerHalt(): void {
    const { owed, phase } = this.state;
    if (owed === 0 || phase === 'inside') return;
    this.state.owed = 0;
    this.options.report({ kind: 'outside', epoch: owed, entries: this.options.entries() });
  }

  private joinProbeRound(survey: number): void {
    if (survey > this.state.survey) Object.assign(this.state, { survey, heard: [] });
  }

  private hear(from: number, survey: number): void {
    this.joinProbeRound(survey);
    if (survey === this.state.survey && !this.state.heard.includes(from)) this.state.heard.push(from);
  }

  private answerPoll(survey: number, probe: boolean): void {
    this.joinProbeRound(survey);
    for (let to = 0; probe && to < this.below.count; to++) {
      for (let copy = 0; to !== this.below.id && copy < probesPerPoll; copy++) {
        const message: Probe = { type: 'probe', survey };
        this.below.transmit(to, message, true);
      }
    }
    const heard = survey === 0 ? [] : [...this.state.heard];
    this.options.report({ kind: 'alive', suspectsPeer: this.instance?.suspectsPeer ?? false, survey, heard });
  }
}
