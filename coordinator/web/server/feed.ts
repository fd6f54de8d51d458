// Sends the pages their frames. Nothing is queued for a page: it gets a frame only once it has answered the last.
import type { WebSocket } from 'ws';
import type { Frame, LiveState } from '../../live/live-state.ts';
import type { Session } from '../../live/session.ts';

interface Viewer {
  /** This page has been sent the events up to this place in the trace. */
  place: number | null;
  chosen: number;
  owesAnswerSinceMs: number | null;
}

const frameMs = 100;
const answerTimeoutMs = 60_000;
const maxViewers = 64;

export class Feed {
  private readonly viewers = new Map<WebSocket, Viewer>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly session: Session) {}

  add(socket: WebSocket): void {
    socket.on('error', () => socket.terminate());
    if (this.viewers.size >= maxViewers) return socket.close(1013, 'too many pages are open');
    const viewer: Viewer = { place: null, chosen: 0, owesAnswerSinceMs: null };
    this.viewers.set(socket, viewer);
    socket.on('message', (data) => {
      viewer.chosen = Number(String(data));
      viewer.owesAnswerSinceMs = null;
    });
    socket.on('close', () => this.viewers.delete(socket));
    if (this.timer === undefined) this.schedule(0);
  }

  /** Every page is shown how the cluster ended. */
  close(): void {
    clearTimeout(this.timer);
    const state = this.session.state();
    for (const [socket, viewer] of this.viewers) {
      socket.send(this.frameFor(viewer, state));
      socket.close(1000);
    }
    this.viewers.clear();
  }

  /** While no page is open, the nodes are not asked for their state. */
  private schedule(delayMs: number): void {
    this.timer = this.viewers.size === 0 ? undefined : setTimeout(() => void this.tick(), delayMs);
  }

  private async tick(): Promise<void> {
    const ready = [...this.viewers].filter(([socket, { owesAnswerSinceMs }]) => {
      if (performance.now() - (owesAnswerSinceMs ?? Number.POSITIVE_INFINITY) > answerTimeoutMs) socket.terminate();
      return owesAnswerSinceMs === null && socket.bufferedAmount === 0;
    });
    if (ready.length > 0) {
      await this.session.refresh();
      const state = this.session.state();
      for (const [socket, viewer] of ready) socket.send(this.frameFor(viewer, state));
    }
    this.schedule(frameMs);
  }

  private frameFor(viewer: Viewer, state: LiveState): string {
    const { recent, subject } = this.session;
    const fresh = viewer.place === null ? null : recent.since(viewer.place);
    const { events, opening } = fresh === null ? recent.slice() : { events: fresh, opening: null };
    const first = recent.count - events.length;
    viewer.place = recent.count;
    viewer.owesAnswerSinceMs = performance.now();
    const nodes = state.nodes.map((node, id) => (id === viewer.chosen ? node : { ...node, variables: null }));
    // The page finds the cut links from the faults, except where a lock client's fault names the holder.
    const cuts = state.result.client ? state.result.cuts.filter(({ untilMs }) => untilMs === null) : [];
    const result = { ...state.result, cuts, epochs: state.result.epochs.slice(-1) };
    return JSON.stringify({ subject, state: { ...state, nodes, result }, first, events, opening } satisfies Frame);
  }
}
