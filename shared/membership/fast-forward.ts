// Where events follow an exact order, no time passes and nobody is silent. The membership service then gets its ticks all at
// once, and its polls are answered on the members' behalf, so it evicts only the dead.
import type { MembershipService } from './membership-service.ts';

/** Enough for a whole survey, which readmits a restarted node. */
const ticksToDecide = 8;

export function fastForwardMembership(authority: MembershipService): void {
  for (let tick = 0; tick < ticksToDecide; tick++) authority.tick();
}

export function answerPoll(authority: MembershipService, node: number, survey: number, count: number): void {
  authority.receive(node, { kind: 'alive', suspectsPeer: false, survey, heard: [...Array(count).keys()] });
}
