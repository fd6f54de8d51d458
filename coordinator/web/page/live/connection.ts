// Connects the page to the dashboard's server, and keeps what it has received.
import type { Action, Frame, LiveState } from '../../../live/live-state.ts';
import type { RunInfo } from '../../../run/run-info.ts';
import { Timeline, type TimelineStep } from '../../figures/timeline.ts';

const token = new URLSearchParams(location.search).get('token') ?? '';
const eventsKept = 8000;
const newsKept = 6;
const racing = { events: 3000, withinUs: 5e6 };
const retryMs = 1500;
/** Moving pictures run this far behind, so that what they are about to show has already arrived. */
const lagUs = 150_000;
const routine: readonly string[] = ['send', 'receive', 'request', 'enter', 'exit', 'finish', 'timer', 'server-traffic'];

export class Connection {
  subject: RunInfo | null = null;
  timeline = new Timeline([], 0);
  /** The latest events that were out of the ordinary, the newest first. */
  news: TimelineStep[] = [];
  /** Why no frames are coming, if none are. */
  problem: string | null = 'Connecting…';
  chosen = 0;
  private readonly firedFaults = new Set<number>();
  private states: LiveState[] = [];
  /** The cluster's clock minus the page's. */
  private offsetUs = Number.NEGATIVE_INFINITY;

  constructor(private readonly onChange: () => void) {
    void this.connect();
  }

  get state(): LiveState | undefined {
    return this.states.at(-1);
  }

  get nowUs(): number {
    const latestUs = this.state?.nowUs ?? 0;
    if (this.problem !== null) return latestUs;
    return Math.min(latestUs + lagUs, performance.now() * 1000 + this.offsetUs - lagUs);
  }

  /** The state that goes with `nowUs`. */
  get shownState(): LiveState {
    const { nowUs } = this;
    return this.states.findLast((state) => state.nowUs <= nowUs) ?? this.states[0];
  }

  /** Whether events have lately come too fast for a time axis to tell them apart. */
  get isRacing(): boolean {
    const [earlier, latest] = [this.timeline.steps.at(-racing.events), this.timeline.steps.at(-1)];
    if (earlier === undefined || latest === undefined) return false;
    return latest.at.us - earlier.at.us < racing.withinUs && this.nowUs - latest.at.us < racing.withinUs;
  }

  act(action: Action): Promise<string> {
    return call('/api/act', JSON.stringify(action));
  }

  scenarioText(): Promise<string> {
    return call('/api/scenario');
  }

  private async connect(): Promise<void> {
    try {
      // A socket that is refused does not say why.
      await call('/api/status');
    } catch (error) {
      const isRefusal = !(error instanceof TypeError);
      return this.fail(
        isRefusal ? `No connection: ${(error as Error).message}.` : 'The cluster does not answer.',
        true,
      );
    }
    const socket = new WebSocket(`ws://${location.host}/api/feed?token=${encodeURIComponent(token)}`);
    socket.onmessage = ({ data }) => {
      this.take(JSON.parse(data));
      if (socket.readyState === socket.OPEN) socket.send(String(this.chosen));
    };
    socket.onclose = ({ code, reason }) =>
      code === 1000
        ? this.fail('The cluster has stopped.', false)
        : this.fail(`No connection: ${reason || 'trying again'}.`, true);
  }

  private fail(problem: string, retries: boolean): void {
    this.problem = problem;
    this.onChange();
    if (retries) setTimeout(() => void this.connect(), retryMs);
  }

  private take({ subject, state, events, opening, first }: Frame): void {
    if (opening !== null) this.timeline = new Timeline(opening, first);
    const { timeline } = this;
    const before = timeline.steps.length;
    timeline.add(events);
    const latestNews = this.news[0]?.at.step ?? -1;
    const fresh = timeline.steps.slice(before).filter((step) => step.at.step > latestNews && this.isNews(step));
    this.news = [...fresh.reverse(), ...this.news].slice(0, newsKept);
    const culprit = timeline.steps
      .slice(before)
      .find(({ event }) => event.atUs === state.violationUs && 'fence' in event);
    if (culprit)
      timeline.marks.push({ kind: 'violation', node: culprit.event.node, at: culprit.at, text: 'violation' });
    timeline.trim(eventsKept);

    // The frame with the least delay gives the best offset. It shrinks by 500 µs a frame, since clocks drift apart.
    this.offsetUs = Math.max(this.offsetUs - 500, state.nowUs - performance.now() * 1000);
    this.states = [...this.states.slice(-4), state];
    this.subject = subject;
    this.problem = null;
    this.onChange();
  }

  /** A fault may hit many messages, but only the first of them counts as news. */
  private isNews({ event }: TimelineStep): boolean {
    if (event.kind !== 'mishap') return event.kind === 'up' ? event.incarnation > 0 : !routine.includes(event.kind);
    if (event.fault === null || this.firedFaults.has(event.fault)) return false;
    this.firedFaults.add(event.fault);
    return true;
  }
}

async function call(path: string, body?: string): Promise<string> {
  const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
  const response = await fetch(path, { method: body === undefined ? 'GET' : 'POST', headers, body });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}
