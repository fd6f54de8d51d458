// A lock client is a user's file that takes a real lock, such as one in Redis, through the library that they deploy.
import { InputError } from '../util/errors.ts';
import { closestName, quote } from '../util/name-matching.ts';
import type { Params, Protocol } from './protocol.ts';

/** Where a server is to run. The port and the folder stay the same across restarts. */
export interface ServerPlace {
  port: number;
  dir: string;
  /** Gives a further port. After a restart, the same calls give the same ports. */
  freePort(): Promise<number>;
}

/** mutexlab starts a server that has a `command`. One that has an `address` is the user's, and is never signalled. */
export type ServerDefinition = { command(place: ServerPlace): string[] | Promise<string[]> } | { address: string };

export interface ClientContext {
  id: number;
  /** This node's own proxy to each server. */
  servers: Record<string, { host: string; port: number }>;
  /** An empty folder that all nodes of the run share. */
  dir: string;
  params: Params;
  /** The client's own signal that it no longer holds the lock. An open section ends without its write or a release. */
  lost(): void;
}

export interface ConnectedLock {
  /** A rejection means "not acquired", and the node tries again. `token` is a fencing token. */
  // biome-ignore lint/suspicious/noConfusingVoidType: an async function that returns nothing gives Promise<void>.
  acquire(): Promise<{ token?: number } | void>;
  release(): Promise<unknown>;
  close?(): Promise<unknown>;
}

export interface LockClient {
  name: string;
  /** The defaults of its settings, such as `{ ttl: '2s' }`. Durations reach `connect` in ms. */
  params?: Params;
  servers?: Record<string, ServerDefinition>;
  connect(context: ClientContext): Promise<ConnectedLock>;
}

/** Adds the types to a lock client; it changes nothing. */
export function defineLockClient(client: LockClient): LockClient {
  return client;
}

export function isLockClient(exported: unknown): boolean {
  return Object(exported).connect !== undefined;
}

export function cannotSimulate(name: string): string {
  const reason = 'it talks to real servers in real time, which sim and check cannot control';
  return `${name} is a lock client: ${reason}. Use "mutexlab run" or "mutexlab hunt" on the process engine`;
}

/** Lets a client stand where a protocol does. A node runs it through a `ClientStack`, so it has no handlers. */
export function clientAsProtocol(exported: unknown): Protocol & { client: LockClient } {
  const client = exported as LockClient;
  checkClient(client);
  const refuse = (): never => {
    throw new InputError(cannotSimulate(client.name));
  };
  const handlers = { init: refuse, request: refuse, release: refuse, receive: refuse };
  return { name: client.name, timed: true, params: client.params, client, ...handlers };
}

/** Reads "host:port", where an IPv6 host stands in brackets. */
export function serverAddress(text: unknown): { host: string; port: number } {
  const match = typeof text === 'string' ? /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text.trim()) : null;
  const port = Number(match?.[3]);
  if (match && port >= 1 && port <= 65_535) return { host: match[1] ?? match[2], port };
  // The text is not repeated, since a URL may hold a password.
  throw new InputError('a server\'s address must be "host:port", such as "127.0.0.1:6379"');
}

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function checkClient(client: LockClient): void {
  const { name, connect, params = {}, servers = {} } = client;
  if (typeof name !== 'string' || name === '') throw new InputError('a lock client needs a name');
  if (typeof connect !== 'function') throw new InputError('connect must be a function');
  if (!isRecord(params) || !Object.values(params).every((value) => typeof value === 'string' || Number.isFinite(value)))
    throw new InputError('params must be an object of numbers and strings');
  if (!isRecord(servers)) throw new InputError('servers must be an object, such as { redis: { command } }');
  const strangers = Object.keys(client).filter((key) => !['name', 'connect', 'params', 'servers'].includes(key));
  const slip = client.servers === undefined ? closestName('servers', strangers) : undefined;
  if (slip !== undefined) throw new InputError(`it has ${quote(slip)}; did you mean "servers"?`);
  for (const [server, definition] of Object.entries(servers)) checkServer(server, Object(definition));
}

function checkServer(name: string, { command, address }: { command?: unknown; address?: unknown }): void {
  // The name stands in faults and in the name of a log file.
  if (!/^[a-z][\w-]{0,63}$/i.test(name) || /^(n\d+|holder|random)$/i.test(name)) {
    const rule = 'begins with a letter, has only letters, digits, "-" and "_", and is not holder, random or like n0';
    throw new InputError(`a server's name ${rule}, but found ${quote(name)}`);
  }
  if ((command === undefined) === (address === undefined))
    throw new InputError(`the server ${name} needs either a command or an address`);
  if (address !== undefined) serverAddress(address);
  else if (typeof command !== 'function')
    throw new InputError(`the command of ${name} must be a function, such as ({ port }) => ['program', String(port)]`);
}
