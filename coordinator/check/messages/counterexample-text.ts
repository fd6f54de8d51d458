// A run of the model, told twice: in words for people, and as steps that `run` can replay.

import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import { formatStep, type ScriptStep } from '../../../shared/scenario/steps.ts';
import { isData } from '../../../shared/stack/retransmit-layer.ts';
import { listed, nodeName } from '../../../shared/util/format.ts';
import type { Graph } from '../search/graph.ts';
import type { Lasso } from '../search/model.ts';
import { type MessageModel, moveNames, moveOf, subjectOf } from './model.ts';
import { inputs, type NodeTransition, timerInput } from './transition-cache.ts';

/** A step whose handler failed leads to no state. */
export interface PathStep {
  from: number;
  label: number;
  to?: number;
}

const nodeInputs = { request: inputs.request, exit: inputs.exit, restart: inputs.start, crash: undefined };

export class CounterexampleText {
  constructor(
    private readonly model: MessageModel,
    private readonly graph: Graph,
  ) {}

  /** One for each step of a run from the start. */
  sentences(steps: PathStep[]): string[] {
    const sent = this.sentAtStart();
    return steps.map((step) => {
      const sentence = this.sentence(step, this.event(step.label) + this.overtaking(step.label, sent));
      this.scriptStep(step, sent);
      return sentence;
    });
  }

  private sentence(step: PathStep, event: string): string {
    const { transitions } = this.model;
    const transition = this.transitionOf(step);
    if (transition === undefined) return event;
    const { node } = transitions.locals[transition.local];
    const before = transitions.view(this.model.localNumber(this.graph.state(step.from), node)).variables;
    const effects = [
      changes(before, transitions.view(transition.local).variables).join(', '),
      ...transition.regenerated.map((token) => `regenerates ${token}`),
      ...this.sendings(transition.messages),
      transition.entered ? `${nodeName(node)} ENTERS` : '',
    ].filter((effect) => effect !== '');
    return effects.length === 0 ? event : `${event}: ${effects.join('; ')}`;
  }

  /** The `steps` of a scenario. */
  script({ stem, loop }: { stem: PathStep[]; loop: Lasso['loop'] }): string[] {
    const { bounds } = this.model;
    const sent = this.sentAtStart();
    const follow = (steps: PathStep[]): string[] => steps.map((step) => formatStep(this.scriptStep(step, sent)));
    const lines = follow(stem);
    if (loop.length === 0) return lines;
    // The model forgets the order of messages that may overtake. It can take several rounds to come back as well.
    const roundStarts = new Map<string, number>();
    for (;;) {
      const order = sent.toSorted((a, b) => this.linkOf(a) - this.linkOf(b)).join();
      const start = roundStarts.get(order);
      if (start !== undefined)
        return lines.toSpliced(start, 0, formatStep({ kind: 'loop', fairness: bounds.fairness }));
      roundStarts.set(order, lines.length);
      lines.push(...follow(loop));
    }
  }

  private sentAtStart(): number[] {
    const { transitions, bounds } = this.model;
    const nodes = [...Array(bounds.nodes).keys()];
    return nodes.flatMap((node) => transitions.to(transitions.dead(node, 0), inputs.start).messages);
  }

  private overtaking(label: number, sent: number[]): string {
    const kind = moveNames[moveOf(label)];
    if (this.model.bounds.links === 'fifo' || (kind !== 'deliver' && kind !== 'duplicate')) return '';
    const onLink = sent.filter((letter) => this.linkOf(letter) === this.linkOf(subjectOf(label)));
    const passed = onLink.slice(0, Math.max(0, onLink.indexOf(subjectOf(label))));
    return passed.length === 0 ? '' : `, OVERTAKING ${listed(passed.map((letter) => this.message(letter)))}`;
  }

  /** `sent` is what is on the links, oldest first; the step is applied to it. */
  private scriptStep(step: PathStep, sent: number[]): ScriptStep {
    const { network, transitions, bounds } = this.model;
    const kind = moveNames[moveOf(step.label)];
    const subject = subjectOf(step.label);
    let scripted: ScriptStep;
    if (kind === 'timer') scripted = { kind, ...transitions.timers[subject] };
    else if (kind === 'deliver' || kind === 'drop' || kind === 'duplicate') {
      const { from, to, content } = network.messages[subject];
      const { type } = content as TypedMessage;
      const alike = (letter: number): boolean =>
        this.linkOf(letter) === this.linkOf(subject) &&
        (network.messages[letter].content as TypedMessage).type === type;
      const nth = sent.filter(alike).indexOf(subject) + 1;
      scripted = from === bounds.nodes ? { kind: 'order', node: to } : { kind, from, to, type, nth };
      if (kind === 'duplicate') sent[sent.indexOf(subject)] = network.copyOf(subject);
      else if (from < bounds.nodes) sent.splice(sent.indexOf(subject), 1);
    } else scripted = { kind, node: subject };
    if (step.to !== undefined) {
      const after = this.graph.state(step.to);
      const all = [...sent.splice(0), ...(this.transitionOf(step)?.messages ?? [])];
      sent.push(...all.filter((letter) => this.model.phase(after, network.messages[letter].to) !== 'dead'));
    }
    return scripted;
  }

  private linkOf(letter: number): number {
    const { from, to } = this.model.network.messages[letter];
    return this.model.network.wordOf(from, to);
  }

  private transitionOf({ from, label, to }: PathStep): NodeTransition | undefined {
    const { network, transitions } = this.model;
    const kind = moveNames[moveOf(label)];
    const subject = subjectOf(label);
    const react = (node: number, input: number | undefined): NodeTransition | undefined =>
      input === undefined ? undefined : transitions.to(this.model.localNumber(this.graph.state(from), node), input);
    if (to === undefined || kind === 'drop') return undefined;
    if (kind === 'timer') return react(transitions.timers[subject].node, timerInput(subject));
    if (kind === 'deliver' || kind === 'duplicate') return react(network.messages[subject].to, subject);
    return react(subject, nodeInputs[kind]);
  }

  private event(label: number): string {
    const { network, transitions, bounds } = this.model;
    const kind = moveNames[moveOf(label)];
    const subject = subjectOf(label);
    if (kind === 'request') return `${nodeName(subject)} asks for the lock`;
    if (kind === 'exit') return `${nodeName(subject)} leaves`;
    if (kind === 'crash') return `${nodeName(subject)} CRASHES`;
    if (kind === 'restart') return `${nodeName(subject)} RESTARTS with blank state`;
    if (kind === 'timer') {
      const { node, name } = transitions.timers[subject];
      return `${nodeName(node)}'s timer "${name}" fires`;
    }
    const { from, to, content } = network.messages[subject];
    if (from === bounds.nodes) return `${nodeName(to)} is told to ${describeOrder(content as MembershipCommand)}`;
    const message = `${this.message(subject)} from ${nodeName(from)}`;
    if (kind === 'drop') return `${message} to ${nodeName(to)} is LOST`;
    return `${nodeName(to)} receives ${message}${kind === 'duplicate' ? ', and a DUPLICATE stays on the link' : ''}`;
  }

  private message(letter: number): string {
    const { content } = this.model.network.messages[letter];
    const wrapped = this.model.bounds.recovery !== 'none' && isData(content);
    const { type, ...fields } = (wrapped ? content.body : content) as TypedMessage;
    const shown = Object.entries(fields).map(([name, value]) => `${name} ${show(value)}`);
    return shown.length === 0 ? type : `${type}(${shown.join(', ')})`;
  }

  private sendings(messages: number[]): string[] {
    const groups: { message: string; receivers: string[] }[] = [];
    for (const letter of messages) {
      const message = this.message(letter);
      if (groups.at(-1)?.message !== message) groups.push({ message, receivers: [] });
      groups[groups.length - 1].receivers.push(nodeName(this.model.network.messages[letter].to));
    }
    return groups.map(({ message, receivers }) => `sends ${message} to ${listed(receivers)}`);
  }
}

function describeOrder(order: MembershipCommand): string {
  return order.kind === 'install'
    ? `begin epoch ${order.epoch} with ${listed(order.members.map(nodeName))}`
    : order.kind;
}

function show(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return value === '' ? '""' : String(value);
  return `{${Object.entries(value)
    .map(([name, field]) => `${name} ${show(field)}`)
    .join(', ')}}`;
}

function changes(before: unknown, after: unknown): string[] {
  if (before === null || after === null || show(before) === show(after)) return [];
  if (typeof after !== 'object' || Array.isArray(after)) return [`state = ${show(after)}`];
  const [old, now] = [before, after] as Record<string, unknown>[];
  return Object.keys({ ...old, ...now })
    .filter((name) => show(old[name]) !== show(now[name]))
    .map((name) => `${name} = ${show(now[name])}`);
}
