// The time of a scenario's steps. It passes only at a `wait`, and the timers that the steps fire must agree with it.
// So steps that broke a lease cannot be forced on the same protocol with a longer one.

import { type ScriptedInputs, type ScriptStep, scriptedInputsAtStart } from '../../../shared/scenario/steps.ts';
import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';
import { nodeName, round } from '../../../shared/util/format.ts';
import { formatDuration } from '../../../shared/util/value-readers.ts';

/** Lengths are rounded to a microsecond. */
const toleranceMs = 0.002;
/** Real processes do not sit out long waits. The nodes' clocks follow the steps, so they cannot tell. */
const mostRealWaitMs = 10_000;

export class ScriptedTime {
  private nowMs = 0;
  private readonly random: number[];
  private readonly drift: number;
  private readonly speed: number;

  constructor(lines: readonly string[], steps: ScriptStep[], nodes: number, isSimulated: boolean) {
    this.drift = steps[0].kind === 'clocks' ? steps[0].drift : 0;
    this.random = Array.from({ length: nodes }, (_, node) => scriptedInputsAtStart(lines, node, 0)?.random ?? 0);
    const totalMs = steps.reduce((sum, step) => sum + (step.kind === 'wait' ? step.for : 0), 0);
    this.speed = isSimulated ? 1 : Math.max(1, totalMs / mostRealWaitMs);
  }

  /** The time on the engine's clock before which the next step must not be taken. */
  get engineMs(): number {
    return this.nowMs / this.speed;
  }

  inputsOf(node: number): ScriptedInputs {
    return { nowMs: this.nowMs, random: this.random[node] };
  }

  setRandom(node: number, value: number): void {
    this.random[node] = value;
  }

  /** Lets the time pass, or gives the reason why it cannot. A paused node has no status, and its timers may be late. */
  wait(ms: number, statuses: (NodeStatus | null)[]): string | undefined {
    for (const [node, status] of statuses.entries()) {
      const late = this.timersOf(status).find(({ mostMs }) => mostMs + toleranceMs < ms);
      if (late)
        return `${nodeName(node)}'s timer "${late.name}" is due first, in ${formatDuration(Math.max(0, late.mostMs))}`;
    }
    this.nowMs = round(this.nowMs + ms, 3);
    return undefined;
  }

  whyNotFire(status: NodeStatus, name: string): string | undefined {
    const { leastMs = 0 } = this.timersOf(status).find((timer) => timer.name === name) ?? {};
    return leastMs > toleranceMs ? `that timer is not due for another ${formatDuration(leastMs)}` : undefined;
  }

  /** The protocol's own timers, with the least and the most time that each can have left. */
  timersOf(status: NodeStatus | null): { name: string; leastMs: number; mostMs: number }[] {
    return (status?.timers ?? []).flatMap((name, index) => {
      const setting = status?.timerSettings?.[index];
      if (setting === undefined || name.startsWith(recoveryTimerPrefix)) return [];
      const leftAt = (rate: number): number => round(setting.setAtMs + setting.ms / rate - this.nowMs, 3);
      return [{ name, leastMs: leftAt(1 + this.drift), mostMs: leftAt(1 - this.drift) }];
    });
  }
}
