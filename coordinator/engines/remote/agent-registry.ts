// Gives each agent a node's slot, and notices when an agent loses contact, returns or leaves.
import type { WebSocket } from 'ws';
import type * as z from 'zod';
import type { Hello } from '../../../node/net/agent-handshake.ts';
import { beatMs, Channel } from '../../../node/net/channel.ts';
import type { FromAgent, FromChild, ToAgent } from '../../../shared/control/agent-messages.ts';
import { counted, nodeName } from '../../../shared/util/format.ts';
import type { AgentServerHost } from './agent-server.ts';
import { AgentSession } from './agent-session.ts';
import type { LogCollector } from './log-collector.ts';
import { type NodeSlot, slotFor } from './node-slot.ts';

export interface AgentRegistryHost {
  joined(slot: NodeSlot): void;
  heard(slot: NodeSlot, incarnation: number, event: FromChild): void;
  returned(): void;
  /** The slot has no agent any more. `how` continues a sentence that begins with its name. */
  left(slot: NodeSlot, how: string): void;
}

export class AgentRegistry implements AgentServerHost {
  private readonly beating = setInterval(() => this.beat(), beatMs).unref();
  private onLeaving: (() => void) | null = null;

  constructor(
    private readonly slots: readonly NodeSlot[],
    private readonly schema: z.ZodType<FromAgent>,
    private readonly lostAfterMs: number,
    private readonly logs: LogCollector,
    private readonly host: AgentRegistryHost,
  ) {}

  admit(hello: Hello): ReturnType<AgentServerHost['admit']> {
    const { slots } = this;
    const known = slots.find(({ agent }) => agent?.hello.session === hello.session);
    if (known !== undefined) {
      return (socket) => {
        known.agent?.channel.attach(socket);
        this.logs.note(`${known.name} is back in touch`);
        this.host.returned();
      };
    }
    if (this.onLeaving !== null) return { kind: 'wait' };
    if (hello.resumes) return { kind: 'forgotten' };
    const slot = slotFor(slots, hello);
    if (slot !== undefined) return (socket) => this.accept(slot, hello, socket);
    if (!slots.every(({ agent }) => agent?.channel.isLinked)) return { kind: 'wait' };
    return { kind: 'refused', reason: `the cluster already has its ${counted(slots.length, 'node')}` };
  }

  refused(text: string): void {
    this.logs.note(text);
  }

  disconnect(slot: NodeSlot, how: string): void {
    if (slot.agent === null) return;
    slot.agent.channel.close();
    slot.agent = null;
    if (this.onLeaving !== null) return this.onLeaving();
    this.logs.note(`${slot.name} ${how}`);
    this.host.left(slot, how);
  }

  /** Tells the agents that the run is over, and waits for the last messages of those that `canAnswer`. */
  async end(hasRun: boolean, waitMs: number, canAnswer: (slot: NodeSlot) => boolean): Promise<void> {
    clearInterval(this.beating);
    let overdue: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      overdue = setTimeout(resolve, waitMs);
      this.onLeaving = () => this.slots.some((slot) => slot.agent?.channel.isLinked && canAnswer(slot)) || resolve();
      for (const { agent } of this.slots) agent?.channel.send({ kind: 'end', hasRun });
      this.onLeaving();
    });
    clearTimeout(overdue);
    for (const slot of this.slots) this.disconnect(slot, '');
  }

  private accept(slot: NodeSlot, hello: Hello, socket: WebSocket): void {
    const channel = new Channel<FromAgent, ToAgent>(this.schema, {
      receive: (message) => this.receive(slot, message),
      broke: (reason) => {
        // Without a running node there is nothing to keep for it.
        if (slot.state === 'vacant' || this.onLeaving !== null) this.disconnect(slot, `has gone: ${reason}`);
        else this.logs.note(`${slot.name} is out of touch: ${reason}`);
      },
      failed: (reason) => this.disconnect(slot, `was disconnected because of ${reason}`),
    });
    slot.agent = new AgentSession(hello, channel);
    slot.host = hello.host;
    channel.attach(socket);
    this.logs.note(`${slot.name} has joined`);
    this.host.joined(slot);
  }

  private receive(slot: NodeSlot, message: FromAgent): void {
    switch (message.kind) {
      case 'child':
        return this.host.heard(slot, message.incarnation, message.event);
      case 'output':
        return this.logs.append(`${nodeName(slot.id)}.${message.file}`, message.text);
      case 'time':
        return slot.agent?.toldTime(message.askedMs, message.nowMs);
      case 'leaving':
        return this.disconnect(slot, 'has left, since its `mutexlab node` was stopped');
    }
  }

  private beat(): void {
    for (const slot of this.slots) {
      const channel = slot.agent?.channel;
      if (channel === undefined) continue;
      // A paused container cannot answer.
      if (slot.isPaused) channel.silentBeats = 0;
      channel.beat();
      if (channel.silentBeats * beatMs >= this.lostAfterMs) {
        this.disconnect(slot, `was out of touch for ${this.lostAfterMs / 1000} s, and counts as dead`);
      }
    }
  }
}
