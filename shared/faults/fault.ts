export const faultKinds = [
  'drop',
  'duplicate',
  'reorder',
  'delay',
  'partition',
  'cut',
  'crash',
  'pause',
  'kill-thread',
  'clock',
  'disconnect',
] as const;

export type FaultKind = (typeof faultKinds)[number];

/** A node's id, the name of a lock client's server, or one of the words `holder` and `random`. */
export type Endpoint = number | string;

/** A key is present only if it was given. Durations are in milliseconds. */
export interface Fault {
  kind: FaultKind;
  node?: Endpoint;
  /** Nodes that no group names form one more group. */
  groups?: Endpoint[][];
  type?: string[];
  from?: Endpoint[];
  to?: Endpoint[];
  mode?: 'drop' | 'hold';
  /** Which end of a connection `disconnect` closes. */
  side?: 'both' | 'client' | 'server';
  rate?: number;
  count?: number;
  by?: number;
  jitter?: number;
  /** How far a clock jumps; negative for backwards. */
  jump?: number;
  /** The fraction by which a clock runs fast; negative for slow. */
  drift?: number;
  at?: number;
  after?: number;
  for?: number;
  every?: number;
}

export function isNodeFault({ kind }: Fault): boolean {
  return kind === 'crash' || kind === 'pause' || kind === 'kill-thread' || kind === 'clock';
}

export function seversLinks({ kind }: Fault): boolean {
  return kind === 'partition' || kind === 'cut';
}

export function coversLink(fault: Fault, from: Endpoint, to: Endpoint): boolean {
  if (fault.groups) return fault.groups.some((group) => group.includes(from) !== group.includes(to));
  return (fault.from?.includes(from) ?? true) && (fault.to?.includes(to) ?? true);
}

/** The most by which a duplicate trails its original. Right behind it, a second token would just replace the first. */
export function copyLagMs(fault: Fault, latencyMs: number): number {
  return fault.by ?? 8 * Math.max(latencyMs, 1);
}

/** The most that a fault adds to a message's time on its link. */
export function addedDelayMs(fault: Fault, latencyMs: number): number {
  if (fault.kind === 'reorder') return fault.by ?? 4 * Math.max(latencyMs, 1);
  return fault.kind === 'delay' ? (fault.by ?? 0) + (fault.jitter ?? 0) : 0;
}
