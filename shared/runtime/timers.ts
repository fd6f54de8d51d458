import { shortestStepMs } from '../scenario/plan.ts';
import { recoveryTimerPrefix } from '../stack/layer.ts';
import { after, type Clock, type Timer } from '../time/clock.ts';

/** A member's named timers. While gated, they fire only when told to. */
export class Timers {
  private readonly pending = new Map<string, { ms: number; timer: Timer | null }>();
  private held = false;
  private recoveryExtraMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly onFire: (name: string) => void,
  ) {}

  get names(): string[] {
    return [...this.pending.keys()];
  }

  /** Of the protocol's own timers. */
  get longestMs(): number {
    let longest = 0;
    for (const [name, { ms }] of this.pending)
      if (!name.startsWith(recoveryTimerPrefix)) longest = Math.max(longest, ms);
    return longest;
  }

  set(name: string, ms: number): void {
    this.pending.get(name)?.timer?.cancel();
    const waitMs = Math.max(ms, shortestStepMs) + (name.startsWith(recoveryTimerPrefix) ? this.recoveryExtraMs : 0);
    const timer = this.held ? null : after(this.clock, waitMs, () => this.fire(name));
    this.pending.set(name, { ms, timer });
  }

  clear(name: string): boolean {
    this.pending.get(name)?.timer?.cancel();
    return this.pending.delete(name);
  }

  fire(name: string): void {
    if (this.clear(name)) this.onFire(name);
  }

  /** Lengthens the recovery wrappers' timers, the pending ones included. */
  postponeRecovery(extraMs: number): void {
    this.recoveryExtraMs = extraMs;
    for (const [name, { ms }] of this.pending) if (name.startsWith(recoveryTimerPrefix)) this.set(name, ms);
  }

  setHeld(gated: boolean): void {
    if (gated === this.held) return;
    this.held = gated;
    for (const [name, { ms }] of this.pending) this.set(name, ms);
  }
}
