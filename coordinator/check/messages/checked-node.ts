// One node's protocol stack, on a host that only writes down what each handler does.

import type { MembershipCommand, MembershipMessage } from '../../../shared/membership/membership-messages.ts';
import { type LoadedProtocol, simulatedPid } from '../../../shared/protocols/loaded-protocol.ts';
import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import { ProtocolStack, type StackHost, type StackOptions } from '../../../shared/stack/protocol-stack.ts';
import { round } from '../../../shared/util/format.ts';
import { copyWrapped } from '../../../shared/util/plain-data.ts';
import type { Network } from './network.ts';
import { Snapshot } from './snapshot.ts';

export type NodeEvent =
  { kind: 'start' | 'request' | 'exit' } | { kind: 'timer'; name: string } | { kind: 'receive'; message: number };

/** All that a handler can read besides its state and its event. */
export interface Environment {
  stored: Snapshot;
  /** `name` is what the user's code called. It throws if the search has no clock to give. */
  now(name: string): number;
  random(): number;
  /** Whether to find the line of each send and entry, which is slow. */
  findsPlaces?: boolean;
}

export interface Effects {
  messages: number[];
  entered: boolean;
  token: number | undefined;
  /** Whether the handler ended the section, after any entry that it made. */
  lost: boolean;
  /** Each timer that it touched, with its length in ms, or null if it was cleared. */
  timers: Map<string, number | null>;
  stored: Snapshot;
  regenerated: string[];
  report: MembershipMessage | undefined;
  readsClock: boolean;
  /** The calls that drew a random number, such as "Math.random() at mine.mjs:7". */
  draws: Set<string>;
  /** As FILE:LINE, for a user's file. */
  places: { sends: (string | undefined)[]; entry?: string };
}

export class CheckedNode {
  private environment: Environment | undefined;
  private effects: Effects = noEffects(new Snapshot(null));
  private createdStack: ProtocolStack | undefined;

  constructor(
    private readonly options: Omit<StackOptions, 'latencyMs'>,
    private readonly network: Network,
  ) {}

  /** It is made by the first event, because a user's module may read the clock while it loads. */
  get stack(): ProtocolStack {
    this.createdStack ??= new ProtocolStack({ ...this.options, latencyMs: 0 }, this.host());
    return this.createdStack;
  }

  /** Loads this node's own instance of a file that has top-level await. */
  async prepare(environment: Environment): Promise<void> {
    const { protocol, id, incarnation } = this.options;
    this.environment = environment;
    await protocol.prepare?.({ sources: this.host(), exhaustive: false, pid: simulatedPid(id, incarnation) });
  }

  handle(event: NodeEvent, environment: Environment): Effects {
    const effects = noEffects(environment.stored);
    [this.environment, this.effects] = [environment, effects];
    const { stack } = this;
    if (event.kind === 'receive') {
      const { from, content } = this.network.messages[event.message];
      const copy = copyWrapped(content, 'recovery');
      if (from === this.options.count) stack.handleCommand(copy as MembershipCommand);
      else stack.receive(from, 0, copy as TypedMessage);
    } else if (event.kind === 'timer') stack.timer(event.name);
    else if (event.kind === 'exit') stack.release(0);
    else stack[event.kind]();
    // What `waitingFor` or `tokens` does with the port later must not change these effects.
    this.effects = noEffects(effects.stored);
    return effects;
  }

  private host(): StackHost {
    const { id, protocol } = this.options;
    return {
      transmit: (to, _fence, message) => {
        this.effects.messages.push(this.network.numberOf(id, to, message));
        if (this.environment?.findsPlaces) this.effects.places.sends.push(placeIn(protocol));
      },
      grant: (_fence, token) => {
        Object.assign(this.effects, { entered: true, token, lost: false });
        if (this.environment?.findsPlaces) this.effects.places.entry = placeIn(protocol);
      },
      lost: () => {
        this.effects.lost = true;
      },
      setTimer: (name, ms) => this.effects.timers.set(name, round(ms, 3)),
      clearTimer: (name) => this.effects.timers.set(name, null),
      note: () => {},
      now: (name = 'node.now()') => {
        this.effects.readsClock = true;
        return (this.environment as Environment).now(name);
      },
      random: (name = 'node.random()') => {
        const place = this.environment?.findsPlaces ? placeIn(protocol) : undefined;
        this.effects.draws.add(place === undefined ? name : `${name} at ${place}`);
        return (this.environment as Environment).random();
      },
      stored: () => this.effects.stored.value,
      store: (value) => {
        this.effects.stored = new Snapshot(value);
      },
      regenerated: (token) => this.effects.regenerated.push(token),
      reportMembership: (report) => {
        // Fence numbers are not part of the state, so the count of entries that is taken from them is left out too.
        this.effects.report = report.kind === 'outside' ? { ...report, entries: 0 } : report;
      },
    };
  }
}

/** Equal for two runs of a handler that others cannot tell apart, except perhaps by the lengths of its timers. */
export function keyOfEffects({ messages, entered, token, lost, timers, stored, report }: Effects): string {
  const touched = [...timers].map(([name, ms]) => [name, ms === null]);
  return JSON.stringify([messages, entered, token, lost, touched, stored.key, report]);
}

function noEffects(stored: Snapshot): Effects {
  return {
    messages: [],
    entered: false,
    token: undefined,
    lost: false,
    timers: new Map(),
    stored,
    regenerated: [],
    report: undefined,
    readsClock: false,
    draws: new Set(),
    places: { sends: [] },
  };
}

function placeIn(protocol: LoadedProtocol): string | undefined {
  const site = protocol.callSite?.();
  return site && `${site.file.split(/[\\/]/).at(-1)}:${site.line}`;
}
