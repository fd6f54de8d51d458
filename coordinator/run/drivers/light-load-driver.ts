import { after } from '../../../shared/time/clock.ts';
import { type Random, seededRandom } from '../../../shared/util/random.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import { awaitQuiescence } from '../controller/quiescence.ts';
import type { RunController } from '../controller/run-controller.ts';

interface Turn {
  node: number;
  thread: number;
  incarnation: number;
  entriesBefore: number;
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

  constructor(
    private readonly controller: RunController,
    private readonly finish: () => void = () => controller.finish(),
  ) {
    this.random = seededRandom(controller.context.plan.seed, -2);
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
      after(context.clock, context.plan.think.meanMs, () => {
        this.between = false;
        this.askNext();
      });
    if (circulates) think();
    else awaitQuiescence(context, think);
  }

  private isOpen({ node, thread, incarnation, entriesBefore }: Turn): boolean {
    const state = this.controller.context.cluster.nodes[node];
    const { phase, entries } = state.threads[thread];
    return state.incarnation === incarnation && phase !== 'dead' && entries === entriesBefore;
  }

  private askNext(): void {
    const { controller } = this;
    const { plan, cluster } = controller.context;
    const slots = plan.nodes * plan.threads;
    this.setAside = this.setAside.filter((turn) => this.isOpen(turn));
    if (plan.load === 'random') this.slot = Math.floor(this.random() * slots);
    for (let step = 1; step <= slots; step++) {
      const slot = (this.slot + step) % slots;
      const [node, thread] = [slot % plan.nodes, Math.floor(slot / plan.nodes)];
      const { incarnation, threads } = cluster.nodes[node];
      if (threads[thread].phase === 'dead' || controller.entriesLeft(threads[thread]) === 0) continue;
      if (this.setAside.some((turn) => turn.node === node && turn.thread === thread)) continue;
      this.slot = slot;
      this.current = { node, thread, incarnation, entriesBefore: threads[thread].entries };
      return controller.context.send(node, { kind: 'ask', thread });
    }
    if (this.setAside.length > 0 || cluster.nodes.some((node) => !node.up && controller.awaitsRestart(node))) return;
    this.between = true;
    this.finish();
  }
}
