import type { NodeState } from '../judge/cluster-state.ts';
import type { Conductor } from './conductor.ts';
import type { Director } from './director.ts';

/** Every thread asks again by itself; the run is over when all that can finish have. */
export class HeavyLoad implements Conductor {
  readonly automatic = true;
  busy = false;

  constructor(private readonly director: Director) {}

  review(): void {
    if (this.busy || !this.director.stage.cluster.nodes.every((node) => this.isDone(node))) return;
    this.busy = true;
    this.director.finish();
  }

  private isDone(node: NodeState): boolean {
    if (!node.up) return !this.director.awaitsRestart(node);
    return node.threads.every(({ phase, finished }) => finished || phase === 'dead');
  }
}
