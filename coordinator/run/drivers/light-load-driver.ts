import { drawMs } from '../../../shared/scenario/distribution.ts';
import { entriesPerThread } from '../../../shared/scenario/plan.ts';
import { after, microseconds } from '../../../shared/time/clock.ts';
import { type Random, seededRandom, streams } from '../../../shared/util/random.ts';
import type { ThreadState } from '../../judge/cluster-state.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import { awaitQuiescence } from '../controller/quiescence.ts';
import type { RunController } from '../controller/run-controller.ts';

interface Turn {
  node: number;
  thread: number;
  incarnation: number;
  entriesBefore: number;
  askedUs: number;
}

/** One request at a time, n0, n1, … in turn or at random, each once the messages of the last have been handled. */
export class LightLoadDriver implements LoadDriver {
  readonly automatic = false;
  private slot = -1;
  private current: Turn | null = null;
  /** The turns of evicted nodes, which the others do not wait for. */
  private setAside: Turn[] = [];
  private between = false;
  private readonly random: Random;
  /** How many turns each thread was given during the warm-up. They do not count towards `entries`. */
  private readonly warmupTurns = new Map<ThreadState, number>();

  constructor(
    private readonly controller: RunController,
    private readonly finish: () => void = () => controller.finish(),
  ) {
    this.random = seededRandom(controller.context.plan.seed, streams.turns);
  }

  get busy(): boolean {
    const { current } = this;
    if (current === null) return this.between;
    const node = this.controller.context.cluster.nodes[current.node];
    // The thread has been asked, but has yet to make its request.
    return node.paused === null && node.threads[current.thread].phase === 'idle';
  }

  review(): void {
    const { current } = this;
    const { context, circulates } = this.controller;
    if (this.between) return;
    if (current === null) return this.askNext();
    if (this.isOpen(current)) {
      if (context.cluster.nodes[current.node].evicted === null) return;
      this.setAside.push(current);
    }
    this.current = null;
    this.between = true;
    const think = (): unknown =>
      after(context.clock, drawMs(context.plan.think, this.random), () => {
        this.between = false;
        this.askNext();
      });
    if (circulates) think();
    else awaitQuiescence(context, think);
  }

  private isOpen({ node, thread, incarnation, entriesBefore, askedUs }: Turn): boolean {
    const state = this.controller.context.cluster.nodes[node];
    const { phase, entries } = state.threads[thread];
    // A thread that loses its section after the duration has ended does not ask again.
    if (phase === 'idle' && state.threads[thread].sinceUs > askedUs && this.isPastDuration) return false;
    return state.incarnation === incarnation && phase !== 'dead' && entries === entriesBefore;
  }

  private get isPastDuration(): boolean {
    const { plan, clock } = this.controller.context;
    return clock.now() >= (plan.durationMs ?? Infinity);
  }

  private hasEntriesLeft(node: number, thread: ThreadState): boolean {
    const share = entriesPerThread(this.controller.context.plan, node) ?? Infinity;
    const made = thread.entries - (this.warmupTurns.get(thread) ?? 0);
    return thread.phase !== 'dead' && !this.isPastDuration && made < share;
  }

  /** The slot before the one that asks next. A slot is one thread of one node. */
  private drawSlot(): number {
    const { nodes, threads, hot } = this.controller.context.plan;
    const below = (count: number): number => Math.floor(this.random() * count);
    if (hot === undefined) return below(nodes * threads);
    const node = this.random() < hot ? 0 : 1 + below(nodes - 1);
    return below(threads) * nodes + node - 1;
  }

  private askNext(): void {
    const { controller } = this;
    const { plan, cluster, clock } = controller.context;
    const slots = plan.nodes * plan.threads;
    this.setAside = this.setAside.filter((turn) => this.isOpen(turn));
    if (plan.load === 'random') this.slot = this.drawSlot();
    for (let step = 1; step <= slots; step++) {
      const slot = (this.slot + step) % slots;
      const [node, thread] = [slot % plan.nodes, Math.floor(slot / plan.nodes)];
      const { incarnation, threads } = cluster.nodes[node];
      if (!this.hasEntriesLeft(node, threads[thread])) continue;
      if (this.setAside.some((turn) => turn.node === node && turn.thread === thread)) continue;
      this.slot = slot;
      this.current = {
        node,
        thread,
        incarnation,
        entriesBefore: threads[thread].entries,
        askedUs: microseconds(clock.now()),
      };
      if (clock.now() < plan.warmupMs) this.warmupTurns.set(threads[thread], threads[thread].entries + 1);
      return controller.context.send(node, { kind: 'ask', thread });
    }
    if (this.setAside.length > 0 || cluster.nodes.some((node) => !node.up && controller.awaitsRestart(node))) return;
    this.between = true;
    this.finish();
  }
}
