import { after } from '../../shared/clock.ts';
import { maxBackOff, resendMsFor } from '../../shared/recovery/retransmit.ts';
import type { Stage } from './stage.ts';

/** How often the cluster is looked at, with nothing moving, before a message on its way is given up for lost. */
const idleLooks = 2000;
const leastStepMs = 0.25;

/**
 * Calls `done` once the messages on their way, and those that they cause, have been handled. A protocol that
 * never falls silent is given up on after more traffic than one exit can plausibly cause.
 */
export function settle(stage: Stage, done: () => void): void {
  const { plan, clock, traffic } = stage;
  const lastEvent = traffic.events + 2 * stage.inFlight + 64 * plan.nodes + 64;
  let events = -1;
  let idle = 0;
  const look = (): void => {
    stage.engine.sync();
    idle = traffic.events === events ? idle + 1 : 0;
    events = traffic.events;
    if (stage.inFlight === 0 || events > lastEvent || idle === idleLooks) return done();
    after(clock, Math.max(leastStepMs * (1 + idle / 100), plan.engine === 'sim' ? plan.latencyMs : 0), look);
  };
  look();
}

/** As `settle`, but a lost message is given the time to be sent again, so that counts stay exact under loss. */
export function settleWithResends(stage: Stage, done: () => void, triesLeft = 12): void {
  const { plan, clock, traffic } = stage;
  settle(stage, () => {
    if (plan.recovery === 'none' || traffic.lost === 0 || triesLeft === 0) return done();
    const { events } = traffic;
    after(clock, (maxBackOff + 1) * resendMsFor(plan.nodes, plan.usualDelayMs), () => {
      stage.engine.sync();
      if (traffic.events === events) done();
      else settleWithResends(stage, done, triesLeft - 1);
    });
  });
}
