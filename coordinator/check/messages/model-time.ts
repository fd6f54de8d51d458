// Discrete time in the model. A tick passes only while no message, timer, section or pause has reached its deadline.

import { isDuration } from '../../../shared/scenario/params.ts';
import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import { round } from '../../../shared/util/format.ts';
import type { ProtocolBounds, TimeBounds } from './bounds.ts';
import { ModelClocks, type Rounding } from './clocks.ts';
import { emptyQueue, type Network } from './network.ts';
import type { NodeTransition, TransitionCache } from './transition-cache.ts';

export interface TimeOptions {
  rounding?: Rounding;
  /** Told the length of each timer, and of each duration that may be compared with the clock. It may throw. */
  onDuration?(ms: number): void;
}

/**
 * `passes`: something gets older. `idle`: only the time of day changes. `blocked`: someone must act first, or nothing
 * would change. `cut`: the run goes on beyond the bounds of the search.
 */
export type TickOutcome = 'passes' | 'idle' | 'blocked' | 'cut';

/** The pause's word is one of these, or the ticks that the pause may still last and then a byte for the node plus one. */
const pauseWord = { unused: 0, over: -256 };

export function ticksIn(ms: number, { tickMs }: TimeBounds): number {
  return ms === 0 ? 0 : Math.round(ms / tickMs);
}

/** Keeps these words of a state: one for each node's clock, one for the pause, and one for the ticks since the start. */
export class ModelTime {
  readonly clocks: ModelClocks;
  readonly width: number;
  private readonly time: TimeBounds;
  private readonly pauseAt: number;
  private readonly nowAt: number;
  private readonly measured = new WeakSet<NodeTransition>();

  constructor(
    private readonly bounds: ProtocolBounds,
    private readonly options: TimeOptions,
    private readonly network: Network,
    private readonly transitions: TransitionCache,
    private readonly words: { linksEnd: number; first: number },
  ) {
    this.time = bounds.time as TimeBounds;
    this.clocks = new ModelClocks(this.time, bounds.retries, options.rounding ?? 'outward', transitions);
    this.width = bounds.nodes + 2;
    this.pauseAt = words.first + bounds.nodes;
    this.nowAt = this.pauseAt + 1;
  }

  /** It stays 0 in a search without a horizon. */
  nowMs(state: Int32Array): number {
    return state[this.nowAt] === 0 ? 0 : round(state[this.nowAt] * this.time.tickMs, 3);
  }

  /** The node that is paused, or -1. */
  paused(state: Int32Array): number {
    return (state[this.pauseAt] & 0xff) - 1;
  }

  mayPause(state: Int32Array): boolean {
    return state[this.pauseAt] === pauseWord.unused && Boolean(this.time.maxPauseMs);
  }

  mayFire(state: Int32Array, node: number, timer: number): boolean {
    return !this.clocks.values[state[this.words.first + node]].waiting.includes(timer);
  }

  pause(next: Int32Array, node: number): void {
    next[this.pauseAt] = (ticksIn(this.time.maxPauseMs ?? 0, this.time) << 8) | (node + 1);
  }

  resume(next: Int32Array): void {
    next[this.pauseAt] = pauseWord.over;
  }

  crash(next: Int32Array, node: number): void {
    next[this.words.first + node] = this.clocks.afterCrash(next[this.words.first + node]);
    if (this.paused(next) === node) this.resume(next);
  }

  apply(next: Int32Array, node: number, input: number, transition: NodeTransition): void {
    if (transition.settings.length > 0 || transition.readsClock) this.measure(transition);
    next[this.words.first + node] = this.clocks.after(next[this.words.first + node], input, transition);
  }

  /** Makes `next` one tick older, unless the outcome is `blocked` or `cut`. */
  tick(next: Int32Array): TickOutcome {
    const { network, clocks, time } = this;
    const { nodes } = this.bounds;
    const { first, linksEnd } = this.words;
    const paused = this.paused(next);
    let isDue = paused >= 0 && next[this.pauseAt] >> 8 === 0;
    for (let node = 0; node < nodes; node++) {
      if (node === paused) continue;
      const clock = clocks.values[next[first + node]];
      if (clock.isCut) return 'cut';
      isDue ||= clock.isDue;
    }
    const running = paused < 0 ? -1 : ~(1 << paused);
    for (let word = nodes; word < linksEnd && !isDue; word++)
      isDue = (network.queues[next[word]].dueAt & running) !== 0;
    if (isDue) return 'blocked';

    let ages = paused >= 0;
    if (paused >= 0) next[this.pauseAt] -= 1 << 8;
    for (let node = 0; node < nodes; node++) {
      const older = clocks.afterTick(next[first + node], node === paused);
      ages ||= older !== next[first + node];
      next[first + node] = older;
    }
    for (let word = nodes; word < linksEnd; word++) {
      ages ||= next[word] !== emptyQueue;
      next[word] = network.olderQueue(next[word]);
    }
    if (time.maxTimeMs === undefined) return ages ? 'passes' : 'blocked';
    if (next[this.nowAt]++ === ticksIn(time.maxTimeMs, time)) return ages ? 'cut' : 'blocked';
    return ages ? 'passes' : 'idle';
  }

  private measure(transition: NodeTransition): void {
    if (this.measured.has(transition)) return;
    this.measured.add(transition);
    const { protocol, params, timers } = this.transitions;
    const own = transition.settings.filter(({ timer }) => !timers[timer].name.startsWith(recoveryTimerPrefix));
    const durations = own.flatMap(({ minMs, maxMs }) => [minMs, maxMs]);
    for (const [name, preset] of Object.entries(protocol.params ?? {})) {
      if (transition.readsClock && isDuration(preset)) durations.push(params[name] as number);
    }
    for (const ms of durations) this.options.onDuration?.(ms);
  }
}
