import { shortestStepMs } from '../scenario/plan.ts';
import { recoveryTimerPrefix } from '../stack/layer.ts';
import type { Clock, Timer } from '../time/clock.ts';
import { type ClockSetting, readClock, trueClock, whenClockReads } from '../time/node-clock.ts';
import type { TimerEvent } from '../trace/events.ts';

export interface TimersHost {
  fire(name: string): void;
  /** Told what happens to the protocol's own timers. */
  trace?(name: string, action: TimerEvent['action'], ms: number): void;
}

interface Pending {
  readonly ms: number;
  readonly setAtMs: number;
  /** The clock reading at which it fires. */
  dueMs: number;
  /** The true time that it had left when it was last scheduled. */
  waitMs: number;
  timer: Timer | null;
}

/**
 * A node's own clock and its named timers. The protocol's timers follow that clock, and those of recovery follow true
 * time. While timers are held, they fire only when told to.
 */
export class Timers {
  /** Under steps that carry time, the clock reads exactly this. */
  scriptedMs: number | null = null;
  private readonly pending = new Map<string, Pending>();
  private setting = trueClock;
  private held = false;
  private recoveryExtraMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly host: TimersHost,
  ) {}

  get names(): string[] {
    return [...this.pending.keys()];
  }

  get settings(): { setAtMs: number; ms: number }[] {
    return [...this.pending.values()].map(({ setAtMs, ms }) => ({ setAtMs, ms }));
  }

  /** The longest of the protocol's own timers, in true time. */
  get longestMs(): number {
    let longest = 0;
    for (const [name, { ms, waitMs }] of this.pending) if (!isRecovery(name)) longest = Math.max(longest, ms, waitMs);
    return longest;
  }

  /** What the node's own clock reads. */
  now(): number {
    return this.scriptedMs ?? readClock(this.setting, this.clock.now());
  }

  setClock(setting: ClockSetting): void {
    this.setting = setting;
    // A jump can make several timers due at once, and they must still fire in order.
    const own = [...this.pending].filter(([name]) => !isRecovery(name)).sort(([, a], [, b]) => a.dueMs - b.dueMs);
    for (const [name, pending] of own) this.schedule(name, pending);
  }

  set(name: string, ms: number): void {
    this.pending.get(name)?.timer?.cancel();
    const pending: Pending = { ms, setAtMs: this.scriptedMs ?? 0, dueMs: 0, waitMs: 0, timer: null };
    this.pending.set(name, pending);
    this.restart(name, pending);
    if (!isRecovery(name)) this.host.trace?.(name, 'set', ms);
  }

  clear(name: string): void {
    this.remove(name, 'clear');
  }

  fire(name: string): void {
    if (this.remove(name, 'fire')) this.host.fire(name);
  }

  /** Lengthens recovery's timers, including those that are pending. */
  postponeRecovery(extraMs: number): void {
    this.recoveryExtraMs = extraMs;
    for (const [name, pending] of this.pending) if (isRecovery(name)) this.restart(name, pending);
  }

  setHeld(held: boolean): void {
    if (held === this.held) return;
    this.held = held;
    if (!held && this.scriptedMs !== null) {
      // The clock goes on from the time at which the steps left it.
      this.setting = { offsetMs: this.scriptedMs - this.clock.now(), rate: 1 };
      this.scriptedMs = null;
    }
    for (const [name, pending] of this.pending) this.restart(name, pending);
  }

  private remove(name: string, action: TimerEvent['action']): boolean {
    const pending = this.pending.get(name);
    if (pending === undefined) return false;
    pending.timer?.cancel();
    this.pending.delete(name);
    if (!isRecovery(name)) this.host.trace?.(name, action, pending.ms);
    return true;
  }

  private restart(name: string, pending: Pending): void {
    const ms = Math.max(pending.ms, shortestStepMs);
    pending.dueMs = isRecovery(name) ? this.clock.now() + (ms + this.recoveryExtraMs) : this.now() + ms;
    this.schedule(name, pending);
  }

  private schedule(name: string, pending: Pending): void {
    const setting = isRecovery(name) ? trueClock : this.setting;
    pending.timer?.cancel();
    pending.timer = null;
    if (this.held) return;
    const atMs = whenClockReads(setting, pending.dueMs);
    if (setting !== trueClock) pending.waitMs = atMs - this.clock.now();
    pending.timer = this.clock.at(atMs, () => this.fire(name));
  }
}

function isRecovery(name: string): boolean {
  return name.startsWith(recoveryTimerPrefix);
}
