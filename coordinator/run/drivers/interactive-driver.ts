// The user's controls of a live cluster: the automatic load, slow motion, and held deliveries.
import { isAutomaticLoad } from '../../../shared/scenario/plan.ts';
import { after, type Timer } from '../../../shared/time/clock.ts';
import { limits } from '../../../shared/util/limits.ts';
import type { LoadDriver } from '../controller/load-driver.ts';
import type { RunController } from '../controller/run-controller.ts';
import { LightLoadDriver } from './light-load-driver.ts';

export class InteractiveDriver implements LoadDriver {
  readonly automatic: boolean;
  isHolding = false;
  slowMs = 0;
  /** Under light load the coordinator asks for the threads; under heavy load they ask by themselves. */
  private readonly turns: LightLoadDriver | null;
  /** Messages that were sent at a slower pace and may still be on their way. */
  private stragglers: { delayMs: number; timer: Timer } | null = null;

  constructor(
    private readonly controller: RunController,
    public loadIsOn: boolean,
  ) {
    this.turns = isAutomaticLoad(controller.context.plan.load) ? null : new LightLoadDriver(controller, () => {});
    this.automatic = loadIsOn && this.turns === null;
  }

  /** Whoever waits for a held message is not stalled. */
  get busy(): boolean {
    return this.isHolding;
  }

  review(): void {
    if (this.loadIsOn) this.turns?.review();
  }

  setLoad(on: boolean): void {
    this.loadIsOn = on;
    if (this.turns === null) this.controller.setAutomatic(on);
  }

  hold(on: boolean): void {
    this.isHolding = on;
    this.controller.holdDelivery(on, false);
    this.setDelay();
  }

  slow(ms: number): void {
    if (ms < this.slowMs) this.allowForStragglers();
    this.slowMs = ms;
    this.setDelay();
  }

  private allowForStragglers(): void {
    const delayMs = Math.max(this.slowMs, this.stragglers?.delayMs ?? 0);
    this.stragglers?.timer.cancel();
    const timer = after(this.controller.context.clock, 2 * delayMs, () => {
      this.stragglers = null;
      this.setDelay();
    });
    this.stragglers = { delayMs, timer };
  }

  /** Recovery is told, or it would take the user's slow motion for loss, and evict healthy nodes. */
  private setDelay(): void {
    const toleratedMs = this.isHolding ? limits.durationMs : Math.max(this.slowMs, this.stragglers?.delayMs ?? 0);
    this.controller.setDelay({ delayMs: this.slowMs, toleratedMs });
  }
}
