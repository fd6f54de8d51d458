import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';

/** Decides who asks for the lock, and when the run is over. */
export interface LoadDriver {
  /** Whether the nodes begin with their automatic load on. */
  readonly automatic: boolean;
  /** True while it is about to give the cluster more to do, so that a lull is no stall. */
  readonly busy: boolean;
  /** Called, with the trace up to date, whenever a thread becomes idle or a node comes or goes, and on every tick. */
  review(): void;
  /** With this, every thread stops inside the section until it is sent `continue`. */
  atBreakpoint?(node: number, thread: number, fence: number): void;
  /** With this, a stall is recorded but does not end the run. */
  stalled?(): void;
  /** True if the driver takes this command of the membership service, to pass it on in its own time. */
  holdsBack?(node: number, command: MembershipCommand): boolean;
}
