import { findName, unknownName } from '../names.ts';
import misra from './misra.ts';
import type { Protocol } from './protocol.ts';
import ricartAgrawala from './ricart-agrawala.ts';
import suzukiKasami from './suzuki-kasami.ts';

export interface CatalogueEntry {
  protocol: Protocol;
  aliases?: readonly string[];
  /** Present on the teaching mistakes: what goes wrong. */
  flaw?: string;
}

export const protocolCatalogue: readonly CatalogueEntry[] = [
  { protocol: ricartAgrawala, aliases: ['ra'] },
  { protocol: suzukiKasami, aliases: ['sk'] },
  { protocol: misra },
];

export const protocolNames: readonly string[] = protocolCatalogue.map(({ protocol }) => protocol.name);

export function findBuiltInProtocol(name: string): Protocol | undefined {
  return protocolCatalogue.find(({ protocol, aliases = [] }) => findName(name, [protocol.name, ...aliases]))?.protocol;
}

export function builtInProtocol(name: string): Protocol {
  const protocol = findBuiltInProtocol(name);
  if (protocol === undefined) throw unknownName('protocol', name, protocolNames);
  return protocol;
}

export function isProtocolFile(name: string): boolean {
  return /\.m?[jt]s$/i.test(name);
}
