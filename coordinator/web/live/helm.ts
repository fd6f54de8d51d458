// The user's hand on a live cluster: the automatic load, slow motion, and held deliveries.
import { after, type Timer } from '../../../shared/clock.ts';
import { limits } from '../../../shared/scenario/limits.ts';
import type { Conductor } from '../../director/conductor.ts';
import type { Director } from '../../director/director.ts';
import { LightLoad } from '../../director/light-load.ts';

export class Helm implements Conductor {
  readonly automatic: boolean;
  isHolding = false;
  slowMs = 0;
  /** Under light load the coordinator asks for the threads; under heavy load they ask by themselves. */
  private readonly turns: LightLoad | null;
  /** Messages that were sent at a slower pace and may still be on their way. */
  private stragglers: { delayMs: number; timer: Timer } | null = null;

  constructor(
    private readonly director: Director,
    public loadIsOn: boolean,
  ) {
    this.turns = director.stage.plan.load === 'heavy' ? null : new LightLoad(director, () => {});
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
    if (this.turns === null) this.director.setAutomatic(on);
  }

  hold(on: boolean): void {
    this.isHolding = on;
    this.director.setGate(on, false);
    this.setPace();
  }

  slow(ms: number): void {
    if (ms < this.slowMs) this.allowForStragglers();
    this.slowMs = ms;
    this.setPace();
  }

  private allowForStragglers(): void {
    const delayMs = Math.max(this.slowMs, this.stragglers?.delayMs ?? 0);
    this.stragglers?.timer.cancel();
    const timer = after(this.director.stage.clock, 2 * delayMs, () => {
      this.stragglers = null;
      this.setPace();
    });
    this.stragglers = { delayMs, timer };
  }

  /** Recovery is told, or it would take the user's slow motion for loss, and evict healthy nodes. */
  private setPace(): void {
    const toleratedMs = this.isHolding ? limits.durationMs : Math.max(this.slowMs, this.stragglers?.delayMs ?? 0);
    this.director.setPace({ delayMs: this.slowMs, toleratedMs });
  }
}
