import { after } from '../../shared/clock.ts';
import { type Random, seededRandom } from '../../shared/random.ts';
import type { Conductor } from './conductor.ts';
import type { Director } from './director.ts';
import { settle } from './settle.ts';

interface Turn {
  node: number;
  thread: number;
  incarnation: number;
  entriesBefore: number;
}

/** One request at a time, n0, n1, … in turn or at random, each once the messages of the last have been handled. */
export class LightLoad implements Conductor {
  readonly automatic = false;
  private slot = -1;
  private current: Turn | null = null;
  /** The turns of evicted nodes, which the others do not wait for. */
  private setAside: Turn[] = [];
  private between = false;
  private readonly random: Random;

  constructor(
    private readonly director: Director,
    private readonly finish: () => void = () => director.finish(),
  ) {
    this.random = seededRandom(director.stage.plan.seed, -2);
  }

  get busy(): boolean {
    const { current } = this;
    if (current === null) return this.between;
    const node = this.director.stage.cluster.nodes[current.node];
    // The thread has been asked, but has yet to make its request.
    return node.paused === null && node.threads[current.thread].phase === 'idle';
  }

  review(): void {
    const { current } = this;
    const { stage, circulates } = this.director;
    if (this.between) return;
    if (current === null) return this.askNext();
    if (this.isOpen(current)) {
      if (stage.cluster.nodes[current.node].evicted === null) return;
      this.setAside.push(current);
    }
    this.current = null;
    this.between = true;
    const think = (): unknown =>
      after(stage.clock, stage.plan.thinkMs, () => {
        this.between = false;
        this.askNext();
      });
    if (circulates) think();
    else settle(stage, think);
  }

  private isOpen({ node, thread, incarnation, entriesBefore }: Turn): boolean {
    const state = this.director.stage.cluster.nodes[node];
    const { phase, entries } = state.threads[thread];
    return state.incarnation === incarnation && phase !== 'dead' && entries === entriesBefore;
  }

  private askNext(): void {
    const { director } = this;
    const { plan, cluster } = director.stage;
    const slots = plan.nodes * plan.threads;
    this.setAside = this.setAside.filter((turn) => this.isOpen(turn));
    if (plan.load === 'random') this.slot = Math.floor(this.random() * slots);
    for (let step = 1; step <= slots; step++) {
      const slot = (this.slot + step) % slots;
      const [node, thread] = [slot % plan.nodes, Math.floor(slot / plan.nodes)];
      const { incarnation, threads } = cluster.nodes[node];
      if (threads[thread].phase === 'dead' || director.entriesLeft(threads[thread]) === 0) continue;
      if (this.setAside.some((turn) => turn.node === node && turn.thread === thread)) continue;
      this.slot = slot;
      this.current = { node, thread, incarnation, entriesBefore: threads[thread].entries };
      return director.stage.order(node, { kind: 'ask', thread });
    }
    if (this.setAside.length > 0 || cluster.nodes.some((node) => !node.up && director.awaitsRestart(node))) return;
    this.between = true;
    this.finish();
  }
}
