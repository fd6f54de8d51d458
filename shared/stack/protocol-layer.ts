import type { NodeSources, ProtocolInstance } from '../protocols/loaded-protocol.ts';
import type { Awaited, Port, Protocol, TypedMessage } from '../protocols/protocol.ts';
import { messageOf, NoVerdictError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';
import { quote } from '../util/name-matching.ts';
import { copyPlain, describeValue } from '../util/plain-data.ts';
import { type Layer, type LayerPort, type NodeView, recoveryTimerPrefix } from './layer.ts';

/** A handler threw or misused its port. The message names the handler and the event. */
export class ProtocolError extends NoVerdictError {
  override readonly name: string = 'ProtocolError';
}

/** Thrown, as the cause of a `ProtocolError`, when a node's messages to itself never end. */
class Livelock extends Error {}

export function isLivelock(error: Error): boolean {
  return error.cause instanceof Livelock;
}

interface Saved {
  phase: 'idle' | 'waiting' | 'inside';
  /** The protocol's state, or for the checker the text that a user's instance has made of it. */
  state: unknown;
}

/** The code that one node runs. */
export interface NodeCode {
  protocol: Protocol;
  /** Present if this node has its own instance of a user's file. */
  instance: ProtocolInstance | undefined;
  exhaustive: boolean;
}

type Handler = 'init' | 'request' | 'release' | 'receive' | 'timer';

/** `input` is a message from `from`, the name of a timer, or nothing. */
export function describeCall(
  protocol: string,
  handler: string,
  node: number,
  from: number | undefined,
  input: unknown,
  failure: string,
): string {
  const shown = showInput(input);
  const event = from !== undefined ? ` on ${shown} from ${nodeName(from)}` : shown ? ` on timer ${shown}` : '';
  return `${protocol}: the ${handler} handler of ${nodeName(node)} failed${event}: ${failure}`;
}

function showInput(input: unknown): string | undefined {
  try {
    return JSON.stringify(input)?.slice(0, 200);
  } catch {
    // The handler has tied its message into a cycle.
    return 'a message';
  }
}

function isId(id: number, count: number): boolean {
  return Number.isInteger(id) && id >= 0 && id < count;
}

function isAwaited(awaited: Awaited | null, count: number): boolean {
  return typeof awaited?.type === 'string' && (awaited.from === undefined || isId(awaited.from, count));
}

const maxOwnMessages = 100_000;
const maxSendsPerEvent = 100_000;
const maxStoredChars = 1024 * 1024;
const maxTimerMs = 3_600_000;

/** Lets the host act on what the protocol did from a callback of its own, which only a real process allows. */
const wakeTimer = `${recoveryTimerPrefix}wake`;

/** Runs a protocol's handlers, holds them to the port's rules, and delivers what a node sends to itself. */
export class ProtocolLayer implements Layer<Saved> {
  private phase: Saved['phase'] = 'idle';
  private state: unknown;
  private sends = 0;
  private isHandling = false;
  private readonly ownMessages: TypedMessage[] = [];
  /** Kept, so that a handler cannot hide its misuse of the port by catching the error. */
  private misuse: unknown;
  private readonly protocol: Protocol;
  private readonly port: Port<TypedMessage>;

  constructor(
    private readonly code: NodeCode,
    private readonly below: LayerPort,
  ) {
    this.protocol = code.instance?.protocol ?? code.protocol;
    this.port = {
      id: below.id,
      count: below.count,
      params: below.params,
      send: (to, message) => this.send(to, message),
      broadcast: (message) => {
        for (let to = 0; to < below.count; to++) if (to !== below.id) this.send(to, message);
      },
      enter: (token) => this.enter(token),
      lost: () => this.lost(),
      setTimer: (name, ms) => this.setTimer(name, ms),
      clearTimer: (name) => below.clearTimer(this.timerName(name)),
      now: () => this.read('now'),
      random: () => this.read('random'),
      store: (value) => this.store(value),
      get stored(): unknown {
        return copyPlain(below.stored());
      },
      note: (text) => below.note(String(text).slice(0, 1000)),
      regenerated: (token) => below.regenerated(String(token).slice(0, 100)),
    };
  }

  start(): void {
    this.handle('init');
  }

  request(): void {
    this.phase = 'waiting';
    this.handle('request');
  }

  release(): void {
    this.phase = 'idle';
    this.handle('release');
  }

  receive(from: number, message: TypedMessage): void {
    this.handle('receive', from, message);
  }

  timer(name: string): void {
    if (name === wakeTimer) this.deliverOwnMessages();
    else this.handle('timer', undefined, name);
  }

  view(): NodeView {
    const { protocol, state } = this;
    const port = this.handlerPort();
    try {
      const waitingFor = copyPlain((this.phase === 'waiting' && protocol.waitingFor?.(state, port)) || []);
      const tokens = copyPlain(protocol.tokens?.(state, port) ?? []);
      if (!Array.isArray(waitingFor) || !waitingFor.every((awaited) => isAwaited(awaited, port.count))) {
        const form = `a list of { type, from }, where from is left out or runs from 0 to ${port.count - 1}`;
        throw new Error(`waitingFor must return ${form}, but it returned ${quote(waitingFor)}`);
      }
      if (!Array.isArray(tokens) || !tokens.every((token) => typeof token === 'string')) {
        throw new Error(`tokens must return a list of names, but it returned ${quote(tokens)}`);
      }
      return { variables: this.variables(), waitingFor, tokens };
    } catch (error) {
      const where = `${protocol.name}: describing the state of ${nodeName(port.id)}`;
      throw new ProtocolError(`${where} failed: ${messageOf(error)}`, { cause: error });
    }
  }

  protocolState(): unknown {
    return this.state;
  }

  save(): Saved {
    const { phase, state, code } = this;
    if (code.exhaustive && code.instance) return { phase, state: saveInstance(code, this.port.id, state) };
    // A replay compares states as JSON, which a Set or a cycle would defeat.
    return { phase, state: code.exhaustive ? state : describeValue(state) };
  }

  load({ phase, state }: Saved): void {
    const { exhaustive, instance } = this.code;
    this.phase = phase;
    this.state = exhaustive && instance ? instance.load(state as string) : state;
  }

  private handlerPort(): Port<TypedMessage> {
    return this.code.instance?.connect(this.port) ?? this.port;
  }

  private variables(): unknown {
    const state = describeValue(this.state);
    const outside = this.code.instance?.outsideState() ?? {};
    if (Object.keys(outside).length === 0) return state;
    return { ...(Object(state) === state && !Array.isArray(state) ? (state as object) : { state }), ...outside };
  }

  private handle(handler: Handler, from?: number, input?: TypedMessage | string): void {
    this.sends = 0;
    this.call(handler, from, input);
    if (this.ownMessages.length > 0) this.deliverOwnMessages();
  }

  private deliverOwnMessages(): void {
    for (let next = 0; next < this.ownMessages.length; next++) {
      const message = this.ownMessages[next];
      if (next === maxOwnMessages) {
        throw this.failure('receive', this.port.id, message, new Livelock('it keeps sending to itself without end'));
      }
      this.call('receive', this.port.id, message);
    }
    this.ownMessages.length = 0;
  }

  private call(handler: Handler, from?: number, input?: TypedMessage | string): void {
    const { protocol, state } = this;
    const port = this.handlerPort();
    this.isHandling = true;
    try {
      let returned: unknown;
      if (handler === 'receive') returned = protocol.receive(state, port, from as number, input as TypedMessage);
      else if (handler === 'timer') returned = protocol.timer?.(state, port, input as string);
      else if (handler === 'init') returned = this.state = protocol.init(port);
      else returned = protocol[handler](state, port);
      if (returned instanceof Promise) {
        returned.catch(() => {});
        throw new Error('it returned a promise, but handlers must be synchronous');
      }
      if (this.misuse) throw this.misuse;
    } catch (error) {
      throw this.failure(handler, from, input, error);
    } finally {
      this.isHandling = false;
    }
  }

  private failure(handler: Handler, from: number | undefined, input: unknown, cause: unknown): ProtocolError {
    this.ownMessages.length = 0;
    this.misuse = undefined;
    const message = describeCall(this.protocol.name, handler, this.port.id, from, input, messageOf(cause));
    return new ProtocolError(message, { cause });
  }

  private refuse(reason: string): never {
    this.misuse = new Error(reason);
    throw this.misuse;
  }

  private send(to: number, message: TypedMessage): void {
    const { id, count } = this.port;
    if (!isId(to, count)) {
      this.refuse(`it sent to ${quote(to)}, but there is no such node (ids run from 0 to ${count - 1})`);
    }
    if (typeof message?.type !== 'string' || message.type === '' || message.type.length > 64) {
      this.refuse('it sent a message without a `type` (a string of 1 to 64 characters)');
    }
    let copy: TypedMessage;
    try {
      copy = copyPlain(message);
    } catch (error) {
      this.refuse(`it sent a message that is not plain data: ${messageOf(error)}`);
    }
    if (!this.isHandling) this.wake();
    if (to === id) this.ownMessages.push(copy);
    else if (++this.sends > maxSendsPerEvent) this.refuse('it keeps sending without end');
    else this.below.transmit(to, copy, false);
  }

  private enter(token?: number): void {
    if (this.phase !== 'waiting') this.refuse('it called enter() with no request pending');
    if (token !== undefined && !Number.isFinite(token)) {
      this.refuse(`it entered with the token ${quote(describeValue(token))}, but a token must be a finite number`);
    }
    if (!this.isHandling) this.wake();
    this.phase = 'inside';
    this.below.grant(token);
  }

  /** A lease's timer may fire just after the section has ended by itself, so outside a section this does nothing. */
  private lost(): void {
    if (this.phase !== 'inside') return;
    if (!this.isHandling) this.wake();
    this.phase = 'idle';
    this.below.lost();
  }

  private wake(): void {
    this.sends = 0;
    this.below.setTimer(wakeTimer, 0);
  }

  private read(source: keyof NodeSources): number {
    try {
      return this.below[source]();
    } catch (error) {
      this.misuse = error;
      throw error;
    }
  }

  private store(value: unknown): void {
    let copy: unknown;
    try {
      copy = copyPlain(value) ?? null;
    } catch (error) {
      this.refuse(`it stored a value that is not plain data: ${messageOf(error)}`);
    }
    if (JSON.stringify(copy).length > maxStoredChars) this.refuse('it stored more than 1 MB');
    this.below.store(copy);
  }

  private timerName(name: string): string {
    if (typeof name === 'string' && !name.startsWith(recoveryTimerPrefix)) return name;
    this.refuse(`a timer's name must be a string that does not begin with "${recoveryTimerPrefix}"`);
  }

  private setTimer(name: string, ms: number): void {
    if (this.protocol.timer === undefined) this.refuse('it set a timer, but the protocol has no timer handler');
    this.timerName(name);
    if (typeof ms !== 'number' || !(ms >= 0 && ms <= maxTimerMs)) {
      this.refuse(`it set a timer for ${String(ms)} ms; the range is 0 to ${maxTimerMs}`);
    }
    this.below.setTimer(name, ms);
  }
}

/** One text for the state and for everything else that the node's instance remembers. */
export function saveInstance({ protocol, instance }: NodeCode, node: number, state: unknown): string | undefined {
  try {
    return instance?.save(state);
  } catch (error) {
    throw new ProtocolError(`${protocol.name}: on ${nodeName(node)}, ${messageOf(error)}`, { cause: error });
  }
}
