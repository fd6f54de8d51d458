// In the checker and in a replay, no time passes and no node is silent. The membership service then gets all its ticks
// at once, and its polls are answered for the members, so it evicts only the nodes that are dead.
import type { MembershipService } from './membership-service.ts';

/** These are enough for a whole probe round, which readmits a restarted node. */
const ticksToDecide = 8;

export function fastForwardMembership(service: MembershipService): void {
  for (let tick = 0; tick < ticksToDecide; tick++) service.tick();
}

export function answerPoll(service: MembershipService, node: number, survey: number, count: number): void {
  service.receive(node, { kind: 'alive', suspectsPeer: false, survey, heard: [...Array(count).keys()] });
}
