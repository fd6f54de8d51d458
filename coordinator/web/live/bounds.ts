// Whatever the user and the protocol do, a live cluster's memory and disk stay within these.
import type { TraceEvent } from '../../../shared/trace/events.ts';
import { formatCount } from '../../../shared/words.ts';
import type { Director } from '../../director/director.ts';
import type { Helm } from './helm.ts';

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
export class Bounds {
  private readonly heldByFault = new Map<number, number>();

  constructor(
    private readonly limits: LiveLimits,
    private readonly director: Director,
    private readonly helm: Helm,
    private readonly notify: (text: string) => void,
  ) {}

  observe(event: TraceEvent): void {
    const { limits, director, helm } = this;
    if (event.kind === 'send' && helm.isHolding && director.stage.inFlight >= limits.heldByUser) {
      helm.hold(false);
      this.notify(`${formatCount(limits.heldByUser)} messages were being held, so deliveries have been let go.`);
    } else if (event.kind === 'mishap' && event.what === 'held' && event.fault !== null) {
      this.countHeld(event.fault);
    } else if (event.kind === 'epoch' && event.epoch === limits.epochs) {
      this.notify(`The cluster has regrouped ${formatCount(limits.epochs)} times, so it is being stopped.`);
      this.soon(() => director.end('stopped'));
    }
  }

  private countHeld(fault: number): void {
    const held = (this.heldByFault.get(fault) ?? 0) + 1;
    this.heldByFault.set(fault, held);
    if (held !== this.limits.heldByFault) return;
    this.notify(`Fault ${fault + 1} was holding ${formatCount(held)} messages, so it has been ended.`);
    this.soon(() => this.director.faults.end(fault));
  }

  /** What adds to the trace must wait until the event at hand has been recorded. */
  private soon(action: () => void): void {
    this.director.stage.clock.at(0, action);
  }
}
