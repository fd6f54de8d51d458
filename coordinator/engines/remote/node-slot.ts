import type { Hello } from '../../../node/net/agent-handshake.ts';
import type { Timer } from '../../../shared/time/clock.ts';
import { nodeName } from '../../../shared/util/format.ts';
import type { AgentSession } from './agent-session.ts';

/** One node's place in the cluster, which agents take and leave. */
export class NodeSlot {
  /** A `killed` node was killed by a fault, and stays dead until that ends. A `vacant` one starts when an agent comes. */
  state: 'vacant' | 'starting' | 'up' | 'killed' = 'vacant';
  agent: AgentSession | null = null;
  /** The host of the latest agent. */
  host = '';
  url = '';
  pid: number | null = null;
  /** That of the running process, or else of the next one. */
  incarnation = 0;
  /** Runs while the controller waits for a restart. */
  deadline: Timer | null = null;
  /** Resolves when the queued actions on the process or container have ended. They run one after another. */
  busy: Promise<void> = Promise.resolve();
  private held: (() => void)[] | null = null;
  private pauses = 0;

  constructor(readonly id: number) {}

  get name(): string {
    return `${nodeName(this.id)} (${this.host})`;
  }

  get isPaused(): boolean {
    return this.held !== null;
  }

  /** Whether it may have died without our knowing. */
  get isOutOfTouch(): boolean {
    return this.state === 'up' && !this.isPaused && !this.agent?.channel.isLinked;
  }

  /** Whatever goes to the node or comes from it passes here, so a pause is exact however long its signal takes. */
  unlessPaused(action: () => void): void {
    if (this.held === null) action();
    else this.held.push(action);
  }

  pause(): void {
    this.held ??= [];
    this.pauses++;
  }

  /** Gives the function that ends the present pause. It does nothing if another has begun by then. */
  prepareResume(): () => void {
    const { pauses } = this;
    return () => {
      // What these actions add goes behind those still held, and one of them may pause the node again.
      while (this.pauses === pauses && this.held?.length) this.held.shift()?.();
      if (this.pauses === pauses) this.held = null;
    };
  }

  /** Further messages from this incarnation are ignored. */
  endIncarnation(state: 'vacant' | 'killed'): void {
    if (this.state === 'up') this.incarnation++;
    this.state = state;
    this.held = null;
  }
}

/** A restart that is being waited for comes first, and a host gets its old place back if it can. */
export function slotFor(slots: readonly NodeSlot[], { host }: Hello): NodeSlot | undefined {
  const rank = (slot: NodeSlot): number => (slot.deadline === null ? 2 : 0) + (slot.host === host ? 0 : 1);
  return slots.filter(({ agent, state }) => agent === null && state === 'vacant').sort((a, b) => rank(a) - rank(b))[0];
}
