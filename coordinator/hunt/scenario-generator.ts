// Draws a random scenario: its timing, uneven links, and faults of the allowed kinds.
import { type Fault, type FaultKind, faultKinds } from '../../shared/faults/fault.ts';
import { formatFault } from '../../shared/faults/grammar.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { limits } from '../../shared/util/limits.ts';
import type { Random } from '../../shared/util/random.ts';

/**
 * As in `check`, a crash is for good, and a restart is a crash after which the node comes back blank.
 * `repeat` is no fault of its own: it makes drawn faults happen again and again.
 */
export type HuntKind = FaultKind | 'restart' | 'repeat';

/** Only a lock client has connections to close, and it is not simulated. */
const injectedKinds = [...faultKinds.filter((kind) => kind !== 'disconnect'), 'restart' as const];
export const huntKinds: readonly HuntKind[] = [...injectedKinds, 'repeat'];

export function huntKindOf(fault: Fault): HuntKind {
  return fault.kind === 'crash' && fault.for !== undefined ? 'restart' : fault.kind;
}

export const timingKeys = ['load', 'hold', 'think', 'latency'] as const;

export interface SearchSpace {
  /** The most faults of each kind in one run. */
  budgets: Partial<Record<HuntKind, number>>;
  /** What the user left open. */
  timing: readonly (typeof timingKeys)[number][];
  messageTypes: readonly string[];
  /** The protocol's own time-outs, as far as they are known by now. */
  timeoutsMs(): number[];
}

const timings = {
  load: ['heavy', 'heavy', 'heavy', 'heavy', 'heavy', 'heavy', 'heavy', 'light'],
  hold: ['0', '100us', '1ms', '1ms', '5ms', '20ms'],
  think: ['0', '0', '1ms', '3ms', '10ms', '30ms'],
  latency: ['100us', '1ms'],
};

/** From an outage that nobody notices to one that gets a node evicted. */
const outagesMs = [2, 20, 200, 1000, 2500];
/** From the end of a fault to its next repeat. */
const gapsMs = [5, 20, 200];
/** A fault tests a time-out when it ends before it, just after it, or after several of them. */
const timeoutMultiples = [0.5, 1.1, 1.5, 3];

export class ScenarioGenerator {
  constructor(
    private readonly random: Random,
    private readonly space: SearchSpace,
  ) {}

  /** From 0 to `count` − 1. */
  private below(count: number): number {
    return Math.floor(this.random() * count);
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  seed(): number {
    return this.below(1_000_000);
  }

  /** `base` gives the sizes, and the faults that every run has. */
  scenario(base: Scenario): Scenario {
    const { budgets, timing, messageTypes } = this.space;
    const allowed = injectedKinds.flatMap((kind) => new Array<typeof kind>(budgets[kind] ?? 0).fill(kind));
    const injected = Array.from({ length: allowed.length && 1 + this.below(allowed.length) }, () => {
      const [kind] = allowed.splice(this.below(allowed.length), 1);
      return this.fault(kind, base, messageTypes);
    });
    const once = injected.flat();
    const repeated = this.takeRepeats(once);
    // A fault's index decides its random nodes. These come first, so that shrinking seldom changes their indexes.
    const drawn = [...repeated, ...this.unevenLinks(base.nodes), ...once].map(formatFault);
    return {
      ...base,
      ...Object.fromEntries(timing.map((key) => [key, this.pick(timings[key])])),
      seed: this.seed(),
      faults: [...base.faults, ...drawn].slice(0, limits.faults),
    };
  }

  /** Takes some faults out of the list, and makes them repeat. Half of those that hit a node choose a new one each time. */
  private takeRepeats(faults: Fault[]): Fault[] {
    const { repeat = 0 } = this.space.budgets;
    if (repeat === 0) return [];
    const ends = (fault: Fault): boolean => fault.for !== undefined || fault.count !== undefined;
    const chosen = faults.filter((fault) => ends(fault) || fault.jump !== undefined).slice(0, 1 + this.below(repeat));
    return chosen.map((fault) => {
      faults.splice(faults.indexOf(fault), 1);
      const every = Math.min((fault.for ?? 0) + this.duration(gapsMs), limits.durationMs);
      return { ...fault, every, ...(fault.node !== undefined && this.below(2) === 0 && { node: 'random' }) };
    });
  }

  /** Delays keep each link's order, so they only choose a schedule. A slow link finds cases that jitter alone misses. */
  private unevenLinks(nodes: number): Fault[] {
    if (nodes === 1) return [];
    const jitter: Fault = { kind: 'delay', rate: this.pick([0.1, 0.3, 1]), jitter: this.pick([1, 5, 20]) };
    const slow = Array.from({ length: this.below(3) }, (): Fault => {
      const { from, to } = this.link(nodes);
      return {
        kind: 'delay',
        ...this.pick([{ from, to }, { from, to }, { from }, { to }]),
        by: this.pick([1, 3, 10, 30]),
      };
    });
    return [jitter, ...slow];
  }

  private link(nodes: number): { from: number[]; to: number[] } {
    const from = this.below(nodes);
    return { from: [from], to: [(from + 1 + this.below(nodes - 1)) % nodes] };
  }

  private fault(
    kind: (typeof injectedKinds)[number],
    { nodes, threads, entries }: Scenario,
    types: readonly string[],
  ): Fault[] {
    const start = this.start(nodes * threads * (entries ?? 10));
    const outage = { ...start, for: this.duration(outagesMs) };
    const node = this.pick(['holder' as const, this.below(nodes)]);
    if (kind === 'crash') return [{ kind, node, ...start }];
    if (kind === 'restart') return [{ kind: 'crash', node, ...outage }];
    if (kind === 'pause') return [{ kind, node, ...outage }];
    if (kind === 'clock') return [{ kind, node: this.below(nodes), ...this.clockError(), ...start }];
    if (kind === 'kill-thread') return threads > 1 ? [{ kind, node, ...start }] : [];
    if (nodes === 1) return [];
    const mode = this.pick(['drop', 'hold'] as const);
    if (kind === 'cut') return [{ kind, ...this.link(nodes), mode, ...outage }];
    if (kind === 'partition') {
      const { from, to } = this.link(nodes);
      const apart = [...Array(nodes).keys()].filter((id) => id === from[0] || (id !== to[0] && this.below(2) === 0));
      return [{ kind, groups: [apart], mode, ...outage }];
    }
    const type = types.length > 0 && this.below(2) === 0 ? [this.pick(types)] : undefined;
    const selection = { type, rate: this.pick([0.1, 0.3, 1]), ...start };
    if (kind === 'drop') return [{ kind, ...selection, count: 1 }];
    if (kind === 'duplicate') return [{ kind, ...selection, count: 1, by: this.duration([1, 8, 40]) }];
    const usualMs = kind === 'delay' ? [10, 50, 200] : [2, 10, 40];
    const by = this.duration(usualMs);
    // If every message took as long as a time-out, no protocol that has one could make progress.
    return [{ kind, ...selection, by, ...(!usualMs.includes(by) && { count: 1 + this.below(3) }) }];
  }

  /** A count of entries starts a fault between two sections. A lease must also be hit while it runs, so by time. */
  private start(entries: number): Pick<Fault, 'at' | 'after'> {
    if (this.space.timeoutsMs().length === 0 || this.below(2) === 0) return { after: this.below(entries) || undefined };
    return { at: this.below(entries * this.pick([1, 5, 25])) || undefined };
  }

  /** One of the usual durations, or half of the time one on the scale of the protocol's time-outs. */
  private duration(usualMs: number[]): number {
    const timeoutsMs = this.space.timeoutsMs();
    if (timeoutsMs.length === 0 || this.below(2) === 0) return this.pick(usualMs);
    return Math.min(Math.ceil(this.pick(timeoutsMs) * this.pick(timeoutMultiples)), limits.durationMs);
  }

  private clockError(): Pick<Fault, 'jump' | 'drift'> {
    const sign = this.pick([1, 1, -1]);
    return this.below(3) === 0
      ? { drift: sign * this.pick([0.01, 0.1, 0.5]) }
      : { jump: sign * this.duration(outagesMs) };
  }
}
