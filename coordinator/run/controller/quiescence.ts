import { maxBackOff, resendMsFor } from '../../../shared/stack/retransmit-layer.ts';
import { after } from '../../../shared/time/clock.ts';
import type { RunContext } from './run-context.ts';

/** How often the cluster is looked at, with nothing moving, before a message on its way is given up for lost. */
const idleLooks = 2000;
const leastStepMs = 0.25;

/**
 * Calls `done` once the messages on their way, and those that they cause, have been handled. A protocol that
 * never falls silent is given up on after more traffic than one exit can plausibly cause.
 */
export function awaitQuiescence(context: RunContext, done: () => void): void {
  const { plan, clock, traffic } = context;
  const lastEvent = traffic.events + 2 * context.inFlight + 64 * plan.nodes + 64;
  let events = -1;
  let idle = 0;
  const look = (): void => {
    context.engine.sync();
    idle = traffic.events === events ? idle + 1 : 0;
    events = traffic.events;
    if (context.inFlight === 0 || events > lastEvent || idle === idleLooks) return done();
    after(clock, Math.max(leastStepMs * (1 + idle / 100), plan.engine === 'sim' ? plan.latencyMs : 0), look);
  };
  look();
}

/** As `awaitQuiescence`, but a lost message is given the time to be sent again, so that counts stay exact under loss. */
export function awaitQuiescenceWithResends(context: RunContext, done: () => void, triesLeft = 12): void {
  const { plan, clock, traffic } = context;
  awaitQuiescence(context, () => {
    if (plan.recovery === 'none' || traffic.lost === 0 || triesLeft === 0) return done();
    const { events } = traffic;
    after(clock, (maxBackOff + 1) * resendMsFor(plan.nodes, plan.usualDelayMs), () => {
      context.engine.sync();
      if (traffic.events === events) done();
      else awaitQuiescenceWithResends(context, done, triesLeft - 1);
    });
  });
}
