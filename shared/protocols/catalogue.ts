import { findName, unknownName } from '../util/name-matching.ts';
import central from './central.ts';
import lamport from './lamport.ts';
import lease from './lease.ts';
import maekawa from './maekawa.ts';
import maekawaNaive from './maekawa-naive.ts';
import misra from './misra.ts';
import misraZero from './misra-zero.ts';
import naimiTrehel from './naimi-trehel.ts';
import paxosLease from './paxos-lease.ts';
import { isProgram } from './program-command.ts';
import type { Protocol } from './protocol.ts';
import raymond from './raymond.ts';
import redlock from './redlock.ts';
import ricartAgrawala from './ricart-agrawala.ts';
import ricartAgrawalaForgetful from './ricart-agrawala-forgetful.ts';
import roucairolCarvalho from './roucairol-carvalho.ts';
import suzukiKasami from './suzuki-kasami.ts';
import suzukiKasamiQueue from './suzuki-kasami-queue.ts';
import tokenRing from './token-ring.ts';

export interface CatalogueEntry {
  protocol: Protocol;
  aliases?: readonly string[];
  /** Present on the teaching mistakes: what goes wrong. */
  flaw?: string;
}

/** The protocols that need no clock. */
export const protocolCatalogue: readonly CatalogueEntry[] = [
  { protocol: ricartAgrawala, aliases: ['ra'] },
  { protocol: suzukiKasami, aliases: ['sk'] },
  { protocol: misra },
  { protocol: suzukiKasamiQueue },
  { protocol: central },
  { protocol: lamport },
  { protocol: roucairolCarvalho, aliases: ['carvalho-roucairol'] },
  { protocol: tokenRing },
  { protocol: raymond },
  { protocol: naimiTrehel },
  { protocol: maekawa },
  { protocol: ricartAgrawalaForgetful, flaw: 'forgets a number; two holders at 3 nodes' },
  { protocol: misraZero, flaw: 'counts through 0, and makes a second ping' },
  { protocol: maekawaNaive, flaw: 'never takes a vote back, and deadlocks' },
];

/** The protocols whose safety rests on clocks. */
export const timedCatalogue: readonly CatalogueEntry[] = [
  { protocol: lease },
  { protocol: redlock },
  { protocol: paxosLease },
];

const builtIns = [...protocolCatalogue, ...timedCatalogue];

export const protocolNames: readonly string[] = builtIns.map(({ protocol }) => protocol.name);

export function findBuiltInProtocol(name: string): Protocol | undefined {
  return builtIns.find(({ protocol, aliases = [] }) => findName(name, [protocol.name, ...aliases]))?.protocol;
}

export function builtInProtocol(name: string): Protocol {
  const protocol = findBuiltInProtocol(name);
  if (protocol === undefined) throw unknownName('protocol', name, protocolNames);
  return protocol;
}

export function isProtocolFile(name: string): boolean {
  return /\.[cm]?[jt]s$/i.test(name) || isProgram(name);
}
