import type { Fault } from '../../../shared/faults/fault.ts';
import { adjustClock, type ClockSetting, readClock, trueClock } from '../../../shared/time/node-clock.ts';
import { round } from '../../../shared/util/format.ts';
import type { RunContext } from './run-context.ts';

interface FaultyClock {
  setting: ClockSetting;
  /** The drift of each fault that is on, by the fault's index. */
  readonly drifts: Map<number, number>;
}

/** The nodes' faulty clocks. The coordinator keeps them, because a clock stays wrong when its node restarts. */
export class NodeClocks {
  private readonly clocks = new Map<number, FaultyClock>();

  constructor(private readonly context: RunContext) {}

  start(node: number, index: number, { jump = 0, drift = 0 }: Fault): void {
    this.clockOf(node).drifts.set(index, drift);
    this.adjust(node, jump, index);
  }

  /** The drift stops, and what the clock has gained by it stays. A jump is undone only if the fault had a `for`. */
  end(node: number, index: number, fault: Fault): void {
    const jumpMs = fault.for === undefined ? 0 : 0 - (fault.jump ?? 0);
    this.clockOf(node).drifts.delete(index);
    if (jumpMs !== 0 || fault.drift) this.adjust(node, jumpMs, null);
  }

  resend(node: number): void {
    const clock = this.clocks.get(node);
    if (clock) this.context.send(node, { kind: 'clock', ...clock.setting });
  }

  private clockOf(node: number): FaultyClock {
    const clock = this.clocks.get(node) ?? { setting: trueClock, drifts: new Map() };
    this.clocks.set(node, clock);
    return clock;
  }

  private adjust(node: number, jumpMs: number, fault: number | null): void {
    const clock = this.clockOf(node);
    const nowMs = this.context.clock.now();
    const rate = [...clock.drifts.values()].reduce((product, drift) => product * (1 + drift), 1);
    clock.setting = adjustClock(clock.setting, nowMs, jumpMs, rate);
    const offsetMs = round(readClock(clock.setting, nowMs) - nowMs, 3);
    this.context.record({ kind: 'clock', node, fault, jumpMs, offsetMs, drift: round(rate - 1, 9) });
    this.resend(node);
  }
}
