// What the membership service and the members say to each other. Faults never touch these links.

export type MembershipCommand =
  /** A heartbeat. `survey` numbers the running probe round, or is 0. With `probe`, the member probes all its peers. */
  | { kind: 'poll'; survey: number; probe: boolean }
  /** Abandon the running instance of the protocol, and answer once outside the section. */
  | { kind: 'halt'; epoch: number }
  /** Start a fresh instance among `members`; anyone else is evicted. Fences go on from `entries`. */
  | { kind: 'install'; epoch: number; members: number[]; entries: number };

export type MembershipMessage =
  /** `heard` lists the peers whose probes of that round have arrived. */
  | { kind: 'alive'; suspectsPeer: boolean; survey: number; heard: number[] }
  | { kind: 'outside'; epoch: number; entries: number };
