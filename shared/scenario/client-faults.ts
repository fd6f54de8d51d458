// The faults that apply to a lock client. Its nodes talk only to servers, over byte streams.
import type { Fault } from '../faults/fault.ts';
import type { LockClient } from '../protocols/lock-client.ts';
import { InputError } from '../util/errors.ts';
import { pickName, quote } from '../util/name-matching.ts';

const streamFaults = 'use delay, cut, partition or disconnect';
const noMessages = 'a link to a server is a TCP stream, which has no single messages';

const senseless: Record<string, string> = {
  drop: `${noMessages} to lose; ${streamFaults}`,
  duplicate: `${noMessages} to copy; ${streamFaults}`,
  reorder: `${noMessages} to reorder; ${streamFaults}`,
  clock: "a client and its servers read the machine's own clock, which mutexlab does not change",
};

function isServer(endpoint: unknown): endpoint is string {
  return typeof endpoint === 'string' && endpoint !== 'holder' && endpoint !== 'random';
}

/** Refuses a fault that makes no sense with this client, or without one. It spells servers' names as the client does. */
export function validateClientFault(fault: Fault, client: LockClient | undefined): Fault {
  if (client === undefined) {
    checkWithoutClient(fault);
    return fault;
  }
  const { kind } = fault;
  if (kind in senseless) throw new InputError(`${kind} does not apply to a lock client: ${senseless[kind]}`);
  const key = (['type', 'rate', 'count'] as const).find((name) => fault[name] !== undefined);
  if (key !== undefined) throw new InputError(`${key} does not apply to a lock client: ${noMessages} to choose from`);
  if (fault.mode === 'drop')
    throw new InputError(`mode=drop does not apply to a lock client: TCP resends, so a ${kind} only stalls the stream`);
  const spelt = withServerNames(fault, client);
  if (spelt.node === undefined) checkLinks(spelt, client);
  else checkTarget(spelt, client);
  return spelt;
}

function checkWithoutClient({ kind, node, from, to, groups }: Fault): void {
  const server = [node, from, to, groups].flat(2).find(isServer);
  if (server !== undefined) throw new InputError(`expected a node such as n0, but found ${quote(server)}`);
  if (kind === 'disconnect')
    throw new InputError("disconnect closes a lock client's connections to a server; between nodes, use cut");
  if ([from, to, groups].flat(2).some((endpoint) => typeof endpoint === 'string'))
    throw new InputError('the links of a protocol are named by their nodes, such as from=n0 to=n1');
}

function withServerNames(fault: Fault, { name, servers = {} }: LockClient): Fault {
  const names = Object.keys(servers);
  const spell = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(spell);
    if (!isServer(value) || names.includes(value)) return value;
    if (names.length === 0) throw new InputError(`${name} has no servers, but the fault names ${quote(value)}`);
    return pickName('server', value, names);
  };
  const keys = (['node', 'from', 'to', 'groups'] as const).filter((key) => fault[key] !== undefined);
  return { ...fault, ...Object.fromEntries(keys.map((key) => [key, spell(fault[key])])) };
}

function checkTarget({ kind, node }: Fault, { servers = {} }: LockClient): void {
  if (!isServer(node)) return;
  if (kind === 'kill-thread') throw new InputError(`kill-thread applies to a node, but ${node} is a server`);
  if ('address' in servers[node]) {
    const reason = 'it is given by its address, so mutexlab never signals it';
    throw new InputError(`${kind} does not apply to ${node}: ${reason}; ${streamFaults}`);
  }
}

function checkLinks(fault: Fault, { name, servers = {} }: LockClient): void {
  const { kind, from, to } = fault;
  const [server] = Object.keys(servers);
  if (server === undefined) throw new InputError(`${name} has no servers, so there is no link for ${kind} to act on`);
  const isPlain = (endpoint: unknown): boolean => typeof endpoint === 'number' || isServer(endpoint);
  const isHolder = from?.length === 1 && from[0] === 'holder';
  if (
    ![isHolder ? [] : from, to, fault.groups].flat(2).every((endpoint) => endpoint === undefined || isPlain(endpoint))
  )
    throw new InputError('a link is named by nodes and servers, or by from=holder alone');
  if (from && to && !from.some((source) => to.some((target) => isServer(source) !== isServer(target)))) {
    const example = `such as from=n0 to=${server}`;
    throw new InputError(`each link of a lock client joins a node and a server, ${example}; this ${kind} names none`);
  }
}
