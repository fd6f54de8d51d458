// What the nodes of a live cluster last said about themselves: their variables, their tokens and the messages they hold.
import type { TraceEvent } from '../../shared/trace/events.ts';
import type { NodeStatus } from '../../shared/trace/node-status.ts';
import type { RecentEvents } from '../../shared/trace/recent-events.ts';
import { isRunning } from '../judge/cluster-state.ts';
import type { RunController } from '../run/controller/run-controller.ts';
import type { HeldMessage } from './live-state.ts';

const answerMs = 1000;

export class NodeStatuses {
  /** The names of the tokens that the protocol has been seen to hold. */
  readonly tokens = new Set<string>();
  /** Each node's latest answer, which stands while it is paused. */
  private readonly latest: (NodeStatus | null)[] = [];
  private inspection: Promise<void> | null = null;

  constructor(
    private readonly controller: RunController,
    private readonly recent: RecentEvents,
    private readonly maxTokens: number,
  ) {}

  viewOf(node: number): NodeStatus['view'] {
    return this.latest[node]?.view ?? null;
  }

  died(node: number): void {
    this.latest[node] = null;
  }

  /** Asks the nodes how they are. A node that hangs holds this up for a second at most. */
  refresh(): Promise<void> {
    const { controller } = this;
    if (controller.hasEnded) return Promise.resolve();
    this.inspection ??= new Promise((resolve) => {
      const overdue = setTimeout(resolve, answerMs);
      controller.context.inspect(true, (statuses) => {
        clearTimeout(overdue);
        this.inspection = null;
        for (const [node, status] of statuses.entries()) if (status) this.remember(node, status);
        resolve();
      });
    });
    return this.inspection;
  }

  /** An inspection that is already out may have been answered before the latest command, so this begins a new one. */
  async refreshAfterCommand(): Promise<void> {
    await this.inspection;
    await this.refresh();
  }

  held(): HeldMessage[] {
    const held = this.controller.context.cluster.nodes.filter(isRunning).flatMap(({ id: to }) => {
      return (this.latest[to]?.gated ?? []).map((message) => ({ ...message, to }));
    });
    return held.length < 2 ? held : oldestFirst(held, this.recent.slice().events);
  }

  /** Removes the oldest held message, of all or of one link, so that a second click cannot choose it again. */
  takeHeld(from: number | undefined, to: number | undefined): HeldMessage | undefined {
    const message = this.held().find((held) => held.from === (from ?? held.from) && held.to === (to ?? held.to));
    if (message === undefined) return undefined;
    const waiting = this.latest[message.to]?.gated ?? [];
    const place = waiting.findIndex((held) => held.from === message.from);
    waiting.splice(place, 1);
    return message;
  }

  private remember(node: number, status: NodeStatus): void {
    this.latest[node] = status;
    for (const token of status.view?.tokens ?? []) if (this.tokens.size < this.maxTokens) this.tokens.add(token);
  }
}

/** Sorts the held messages by when each was sent, as far as `events` go back. */
function oldestFirst(held: HeldMessage[], events: TraceEvent[]): HeldMessage[] {
  const places = new Map<string, number>();
  for (const [place, event] of events.entries()) {
    if (event.kind === 'send') places.set(`${event.node} ${event.id}`, place);
  }
  // A link's messages keep the order in which they arrived, whichever was sent first.
  const latest = new Map<string, number>();
  const placed = held.map((message) => {
    const link = `${message.from} ${message.to}`;
    const place = Math.max(places.get(`${message.from} ${message.id}`) ?? -1, latest.get(link) ?? -1);
    latest.set(link, place);
    return { message, place };
  });
  return placed.sort((a, b) => a.place - b.place).map(({ message }) => message);
}
