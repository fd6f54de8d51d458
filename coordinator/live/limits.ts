// Whatever the user and the protocol do, a live cluster's memory and disk stay within these.
import type { TraceEvent } from '../../shared/trace/events.ts';
import { formatCount } from '../../shared/util/format.ts';
import type { RunController } from '../run/controller/run-controller.ts';
import type { InteractiveDriver } from '../run/drivers/interactive-driver.ts';

export const liveLimits = {
  recentEvents: 4000,
  faults: 1000,
  heldByUser: 5000,
  heldByFault: 100_000,
  epochs: 100_000,
  tokens: 8,
  traceBytes: 256e6,
};
export type LiveLimits = typeof liveLimits;

/** Watches for what can pile up with nobody at the keyboard. */
export class LimitEnforcer {
  private readonly heldByFault = new Map<number, number>();

  constructor(
    private readonly limits: LiveLimits,
    private readonly controller: RunController,
    private readonly driver: InteractiveDriver,
    private readonly notify: (text: string) => void,
  ) {}

  observe(event: TraceEvent): void {
    const { limits, controller, driver } = this;
    if (event.kind === 'send' && driver.isHolding && controller.context.inFlight >= limits.heldByUser) {
      driver.hold(false);
      this.notify(`${formatCount(limits.heldByUser)} messages were being held, so deliveries have been let go.`);
    } else if (event.kind === 'mishap' && event.what === 'held' && event.fault !== null) {
      this.countHeld(event.fault);
    } else if (event.kind === 'epoch' && event.epoch === limits.epochs) {
      this.notify(`The cluster has regrouped ${formatCount(limits.epochs)} times, so it is being stopped.`);
      this.soon(() => controller.end('stopped'));
    }
  }

  private countHeld(fault: number): void {
    const held = (this.heldByFault.get(fault) ?? 0) + 1;
    this.heldByFault.set(fault, held);
    if (held !== this.limits.heldByFault) return;
    this.notify(`Fault ${fault + 1} was holding ${formatCount(held)} messages, so it has been ended.`);
    this.soon(() => this.controller.faults.end(fault));
  }

  /** What adds to the trace must wait until the event at hand has been recorded. */
  private soon(action: () => void): void {
    this.controller.context.clock.at(0, action);
  }
}
