import type { Hello } from '../../../node/net/agent-handshake.ts';
import type { Channel } from '../../../node/net/channel.ts';
import { monotonicMs } from '../../../node/os/real-clock.ts';
import type { FromAgent, ToAgent } from '../../../shared/control/agent-messages.ts';

const clockSamples = 16;

/** An agent that has joined, as the coordinator knows it. */
export class AgentSession {
  /** How far its monotonic clock is ahead of ours. It serves for display and for `duration`, never for a verdict. */
  offsetMs = 0;
  private shortestTripMs = Number.POSITIVE_INFINITY;
  private samplesLeft = 0;

  constructor(
    readonly hello: Hello,
    readonly channel: Channel<FromAgent, ToAgent>,
  ) {}

  compareClocks(): void {
    this.shortestTripMs = Number.POSITIVE_INFINITY;
    this.samplesLeft = clockSamples;
    this.channel.send({ kind: 'time', askedMs: monotonicMs() });
  }

  /** Cristian's method: the clock was read about halfway through the round trip, so the shortest trip errs least. */
  toldTime(askedMs: number, theirMs: number): void {
    const tripMs = monotonicMs() - askedMs;
    if (tripMs < this.shortestTripMs) [this.shortestTripMs, this.offsetMs] = [tripMs, theirMs - askedMs - tripMs / 2];
    if (--this.samplesLeft > 0) this.channel.send({ kind: 'time', askedMs: monotonicMs() });
  }
}
