import type { NodeState } from '../../judge/cluster-state.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import type { RunController } from '../controller/run-controller.ts';

/** Every thread asks again by itself; the run is over when all that can finish have. */
export class HeavyLoadDriver implements LoadDriver {
  readonly automatic = true;
  busy = false;

  constructor(private readonly controller: RunController) {}

  review(): void {
    if (this.busy || !this.controller.context.cluster.nodes.every((node) => this.isDone(node))) return;
    this.busy = true;
    this.controller.finish();
  }

  private isDone(node: NodeState): boolean {
    if (!node.up) return !this.controller.awaitsRestart(node);
    return node.threads.every(({ phase, finished }) => finished || phase === 'dead');
  }
}
