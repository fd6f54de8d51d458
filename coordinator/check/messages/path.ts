// A path through the graph, with what happens at each step. The text, the saved steps and the replay all read this.

import { round } from '../../../shared/util/format.ts';
import type { Graph } from '../search/graph.ts';
import { isTick, type MoveName, moveNameOf, subjectOf } from './labels.ts';
import type { MessageModel } from './model.ts';
import { inputs, type NodeTransition } from './transition-cache.ts';

/** A step whose handler failed leads to no state. */
export interface PathStep {
  from: number;
  label: number;
  to?: number;
}

/** One run of a handler. */
export interface HandlerCall {
  node: number;
  /** The number of the node's state before it. */
  local: number;
  input: number;
  /** What the node's clock reads. */
  nowMs: number;
  transition: NodeTransition;
}

export interface PathEvent {
  kind: MoveName;
  subject: number;
  /** The time since the start. A tick has the time at its end. */
  atMs: number;
  call?: HandlerCall;
  /** The state after it, unless its handler failed. */
  after?: Int32Array;
}

export interface Path {
  starts: HandlerCall[];
  stem: PathEvent[];
  loop: PathEvent[];
}

export function pathOf(
  model: MessageModel,
  graph: Pick<Graph, 'state'>,
  stem: PathStep[],
  loop: PathStep[] = [],
): Path {
  const { transitions, bounds } = model;
  const callOf = (node: number, local: number, input: number, nowMs: number): HandlerCall => {
    return { node, local, input, nowMs, transition: transitions.to(local, input, nowMs) };
  };
  let atMs = 0;
  const eventOf = ({ from, label, to }: PathStep): PathEvent => {
    if (isTick(label)) atMs = round(atMs + (bounds.time?.tickMs ?? 0), 3);
    const event = { kind: moveNameOf(label), subject: subjectOf(label), atMs };
    if (to === undefined) return event;
    const before = graph.state(from);
    const called = model.callOf(label);
    const nowMs = model.time?.nowMs(before) ?? 0;
    const call = called && callOf(called.node, model.localNumber(before, called.node), called.input, nowMs);
    return { ...event, call, after: graph.state(to) };
  };
  return {
    starts: model.nodes.map((node) => callOf(node, transitions.dead(node), inputs.start, 0)),
    stem: stem.map(eventOf),
    loop: loop.map(eventOf),
  };
}

export function passesTime({ kind }: PathEvent): boolean {
  return kind === 'tick' || kind === 'idle';
}

/** Follows what is on the links in the order of sending, which the model forgets where messages may overtake. */
export class SentMessages {
  private sent: number[];

  constructor(
    private readonly model: MessageModel,
    starts: HandlerCall[],
  ) {
    this.sent = starts.flatMap(({ transition }) => transition.messages);
  }

  /** Equal whenever every link holds the same messages in the same order. */
  get key(): string {
    return this.sent.toSorted((a, b) => this.linkOf(a) - this.linkOf(b)).join();
  }

  /** The messages on the same link that were sent before this one. */
  ahead(message: number): number[] {
    const onLink = this.sent.filter((other) => this.linkOf(other) === this.linkOf(message));
    return onLink.slice(0, Math.max(0, onLink.indexOf(message)));
  }

  follow(event: PathEvent): void {
    const { model } = this;
    const { network } = model;
    const { kind, subject, call, after } = event;
    if (passesTime(event)) this.sent = this.sent.map((message) => network.olderMessage(message));
    const place = this.sent.indexOf(subject);
    if (kind === 'duplicate') this.sent[place] = network.copyOf(subject);
    else if ((kind === 'deliver' || kind === 'drop') && place >= 0) this.sent.splice(place, 1);
    if (after === undefined) return;
    const all = [...this.sent, ...(call?.transition.messages ?? [])];
    this.sent = all.filter((message) => model.phase(after, network.messages[message].to) !== 'dead');
  }

  private linkOf(message: number): number {
    const { from, to } = this.model.network.messages[message];
    return this.model.network.wordOf(from, to);
  }
}
