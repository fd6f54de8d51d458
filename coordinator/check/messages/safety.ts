// The properties that one state can violate: exclusion, the order of fencing tokens, and the protocol's invariant.

import { ProtocolError } from '../../../shared/stack/protocol-layer.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { counted, listed, nodeName } from '../../../shared/util/format.ts';
import { quote } from '../../../shared/util/name-matching.ts';
import type { Graph } from '../search/graph.ts';
import { formatTime } from './bounds.ts';
import type { MessageModel } from './model.ts';
import { type Path, passesTime } from './path.ts';

export const safetyProperties = ['exclusion', 'invariant', 'tokenOrder'] as const;
export type SafetyProperty = (typeof safetyProperties)[number];

/** Looks at each state of a growing graph once, and keeps the first that violates each property. */
export class SafetyWatch {
  readonly violations = new Map<SafetyProperty, number>();
  /** How the protocol's `invariant` function failed, if it did. */
  failure: string | undefined;
  private seen = 0;
  /** The invariant's answer for each combination of the nodes' states. */
  private readonly answers = new Map<string, boolean>();

  constructor(private readonly model: MessageModel) {}

  /** Those that apply to this protocol. */
  get properties(): SafetyProperty[] {
    const { transitions, hasTokens } = this.model;
    const applies = { exclusion: true, invariant: transitions.protocol.invariant !== undefined, tokenOrder: hasTokens };
    return safetyProperties.filter((property) => applies[property]);
  }

  scan(graph: Pick<Graph, 'find' | 'size'>): void {
    const { model, violations } = this;
    const tests = {
      exclusion: (state: Int32Array): boolean => model.countIn(state, 'inside') > 1,
      invariant: (state: Int32Array): boolean => !this.keepsInvariant(state),
      tokenOrder: (state: Int32Array): boolean => model.breaksTokenOrder(state),
    };
    for (const property of this.properties) {
      if (violations.has(property) || (property === 'invariant' && this.failure !== undefined)) continue;
      try {
        const first = graph.find(tests[property], this.seen);
        if (first !== undefined) violations.set(property, first);
      } catch (error) {
        if (!(error instanceof NoVerdictError)) throw error;
        this.failure = error.message;
      }
    }
    this.seen = graph.size;
  }

  private keepsInvariant(state: Int32Array): boolean {
    const { model, answers } = this;
    const { transitions } = model;
    const { protocol } = transitions;
    const up = model.nodes.filter((node) => model.phase(state, node) !== 'dead');
    const locals = up.map((node) => model.localNumber(state, node));
    const key = locals.join();
    const known = answers.get(key);
    if (known !== undefined) return known;
    const states = locals.map((local) => transitions.stackAt(local).protocolState());
    let answer: unknown;
    try {
      answer = protocol.invariant?.(states.filter((own) => own !== undefined || model.bounds.recovery !== 'regroup'));
    } catch (error) {
      throw new ProtocolError(`${protocol.name}: the invariant failed: ${messageOf(error)}`, { cause: error });
    }
    if (typeof answer !== 'boolean') {
      throw new ProtocolError(`${protocol.name}: the invariant must return true or false, not ${quote(answer)}`);
    }
    answers.set(key, answer);
    return answer;
  }
}

export function explainSafety(model: MessageModel, property: SafetyProperty, { stem }: Path): string {
  const last = stem.at(-1);
  const steps = counted(stem.filter((event) => !passesTime(event)).length, 'step');
  const when = model.time ? `after ${steps}, at ${formatTime(last?.atMs ?? 0)}` : `after ${steps}`;
  if (last?.after === undefined) return "the protocol's invariant is false from the start.";
  if (property === 'invariant') return `the protocol's invariant is false ${when}.`;
  if (property === 'exclusion') {
    return `${listed(model.nodesIn(last.after, 'inside').map(nodeName))} are inside together ${when}.`;
  }
  const highest = model.highestToken(stem.at(-2)?.after ?? model.initial);
  const entry = `${nodeName(last.call?.node ?? 0)} enters with token ${last.call?.transition.token}`;
  return `${entry} ${when}, although an earlier entry had token ${highest}.`;
}
