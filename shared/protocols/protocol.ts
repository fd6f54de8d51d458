/** What every message has. The rest is the protocol's own plain data. */
export interface TypedMessage {
  type: string;
}

/** A protocol's own settings. Durations reach the handlers as numbers of ms. */
export type Params = Record<string, number | string>;

/** A node's place in the cluster. After a regrouping, `id` is its rank among the survivors. */
export interface Place {
  readonly id: number;
  readonly count: number;
}

/** All that a handler may touch besides its state. */
export interface Port<Message> extends Place {
  /** Sending to oneself is legal and not counted; that message is handled once this handler has returned. */
  send(to: number, message: Message): void;
  /** Sends to every other node. */
  broadcast(message: Message): void;
  /** Grants the pending request. `token` is the protocol's own fencing token, if it has one. */
  enter(token?: number): void;
  /** Ends this node's section now, without its write. `release` is not called. Outside a section it does nothing. */
  lost(): void;
  /** Replaces a pending timer of that name. */
  setTimer(name: string, ms: number): void;
  clearTimer(name: string): void;
  /** This node's clock, in ms. */
  now(): number;
  /** From 0 up to 1, drawn from the run's seed. */
  random(): number;
  /** Replaces `stored`. The value is durable before any message of this handler leaves. */
  store(value: unknown): void;
  /** Null at first. It survives a restart. */
  readonly stored: unknown;
  readonly params: Params;
  /** Shown in the trace. */
  note(text: string): void;
  /** Counted in `regenerations`. */
  regenerated(token: string): void;
}

/** A message without which a waiting node cannot enter; `from` is left out when anyone might send it. */
export interface Awaited {
  type: string;
  from?: number;
}

/** Messages per entry, as the textbook gives them. */
export interface Cost {
  formula: string;
  /** The range in which the average of a run without faults lies, for one entry per grant. */
  perEntry(count: number, load: 'heavy' | 'light'): { min: number; max: number };
}

/** Handlers are synchronous, and change `state` in place. Messages are plain data. */
export interface Protocol<State = unknown, Message extends TypedMessage = TypedMessage> {
  name: string;
  init(node: Port<Message>): State;
  /** This node wants to enter. Call `node.enter()`, now or from a later handler. */
  request(state: State, node: Port<Message>): void;
  /** This node has left the section. */
  release(state: State, node: Port<Message>): void;
  receive(state: State, node: Port<Message>, from: number, message: Message): void;
  timer?(state: State, node: Port<Message>, name: string): void;

  /** Its safety rests on clocks, so exclusion is judged by overlap in true time. */
  timed?: boolean;
  /** The defaults of its settings, such as `{ ttl: '100ms' }`. */
  params?: Params;
  /** `check` tests this in every state. It is given the states of the nodes that are up. */
  invariant?(states: State[]): boolean;
  /** One line for tables. */
  summary?: string;
  /** With this, a fault that names another type is refused. */
  messageTypes?: readonly string[];
  cost?: Cost;
  /** Tokens travel even when nobody asks, so a run does not wait for the links to fall silent. */
  circulates?: boolean;
  /** Lets a stall be explained. It is asked only of a node that is waiting. */
  waitingFor?(state: State, node: Place): Awaited[];
  /** The names of the tokens that this node holds, for pictures. */
  tokens?(state: State, node: Place): string[];
}

/** Adds the types to a protocol; it changes nothing. */
export function defineProtocol<State, Message extends TypedMessage>(
  protocol: Protocol<State, Message>,
): Protocol<State, Message> {
  return protocol;
}
