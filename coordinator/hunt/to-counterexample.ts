// A seed replays a failure only in the simulator. Steps replay it on real processes too, so they are tried first.

import type { Protocol } from '../../shared/protocols/protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { formatStep, type ScriptStep } from '../../shared/scenario/steps.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import type { Counterexample } from '../check/check-result.ts';
import { checkProtocol } from '../check/messages/check.ts';
import type { RunResult } from '../judge/result.ts';
import { simulate, startSimulation } from '../run/simulate.ts';
import { brokenBy } from './hunt.ts';

export interface HuntCounterexample {
  counterexample: Counterexample;
  explanation: string[];
}

/** Timers are not traced, so their firings are slipped in. */
type ObservedEvent = TraceEvent | { kind: 'timer'; node: number; name: string };

const most = { states: 400_000, entries: 3, faults: 3, nodes: 5, steps: 5000 };

export async function toCounterexample(
  experiment: Experiment,
  failure: RunResult,
  signal?: AbortSignal,
): Promise<HuntCounterexample> {
  const { scenario } = failure;
  const property = brokenBy(failure);
  const told = (result: RunResult, saved: object): HuntCounterexample => ({
    counterexample: {
      property,
      stem: [],
      loop: [],
      scenario: { ...saved, expect: property ? { [property]: 'violated' } : {} },
    },
    explanation: result.explanation,
  });
  const seeded = told(failure, scenario);
  if (property === undefined || scenario.threads > 1 || scenario.work !== null || signal?.aborted) return seeded;

  const events = await observe({ ...experiment, scenario });
  const shortest = await shortestLike(experiment.protocol, scenario, events, signal);
  if (shortest?.counterexample.property === property) return shortest;

  const steps = scenario.recovery === 'none' ? stepsOf(events).map(formatStep) : undefined;
  if (steps === undefined || steps.length > most.steps) return seeded;
  const scripted = { ...scenario, entries: null, duration: null, faults: [], steps };
  const replayed = await simulate({ ...experiment, scenario: scripted }, { signal });
  const { version, protocol, engine, nodes } = scenario;
  return brokenBy(replayed) === property
    ? told(replayed, { version, protocol, engine, nodes, expect: {}, steps })
    : seeded;
}

/** Runs the failure again, and gives what led up to it. */
async function observe(experiment: Experiment): Promise<ObservedEvent[]> {
  const events: ObservedEvent[] = [];
  const { protocol } = experiment;
  const timer: Protocol['timer'] = (state, node, name) => {
    events.push({ kind: 'timer', node: node.id, name });
    protocol.timer?.(state, node, name);
  };
  const tapped = protocol.timer ? Object.create(protocol, { timer: { value: timer } }) : protocol;
  const { judge, result } = await startSimulation(
    { ...experiment, protocol: tapped },
    { watch: (event) => events.push(event) },
  );
  await result;
  const { firstViolationUs } = judge;
  const isLast = (event: ObservedEvent): boolean =>
    firstViolationUs === null
      ? ['request', 'exit', 'down', 'up'].includes(event.kind) || (event.kind === 'mishap' && event.what !== 'delayed')
      : event.kind === 'enter' && event.atUs <= firstViolationUs;
  return events.slice(0, events.findLastIndex(isLast) + 1);
}

/** A shrunk failure is often small enough for the checker, given the same kinds of fault. */
async function shortestLike(
  protocol: Protocol,
  { nodes, entries, recovery, protocol: source }: Scenario,
  events: ObservedEvent[],
  signal: AbortSignal | undefined,
): Promise<HuntCounterexample | undefined> {
  if (nodes > most.nodes) return undefined;
  const count = (test: (event: ObservedEvent) => boolean): number => Math.min(most.faults, events.filter(test).length);
  const mishaps = (what: string): number =>
    count((event) => event.kind === 'mishap' && event.what === what && event.fault !== null);
  const restart = count((event) => event.kind === 'up' && event.incarnation > 0);
  const deaths = count((event) => event.kind === 'down');
  const { counterexample, explanation } = await checkProtocol(protocol, {
    nodes,
    entries: Math.min(entries ?? most.entries, most.entries),
    links: mishaps('reordered') > 0 ? 'unordered' : 'fifo',
    faults: {
      drop: mishaps('dropped'),
      duplicate: mishaps('duplicated'),
      crash: deaths > restart ? deaths : 0,
      restart,
    },
    recovery,
    source,
    maxStates: most.states,
    signal,
  });
  return counterexample && { counterexample, explanation: explanation.slice(0, 1) };
}

function stepsOf(events: ObservedEvent[]): ScriptStep[] {
  let underWay: { from: number; to: number; id: number; type: string; copies: number }[] = [];
  const dead = new Set<number>();
  const take = (from: number, id: number, isDelivered: boolean): ScriptStep[] => {
    const message = underWay.find((other) => other.from === from && other.id === id);
    if (message === undefined) return [];
    const { to, type } = message;
    const nth =
      underWay.filter((other) => other.from === from && other.to === to && other.type === type).indexOf(message) + 1;
    if (--message.copies > 0) return isDelivered ? [{ kind: 'duplicate', from, to, type, nth }] : [];
    underWay = underWay.filter((other) => other !== message);
    return [{ kind: isDelivered ? 'deliver' : 'drop', from, to, type, nth }];
  };
  return events.flatMap((event): ScriptStep[] => {
    const { node } = event;
    switch (event.kind) {
      case 'request':
      case 'exit':
        return [{ kind: event.kind, node }];
      case 'timer':
        return [event];
      case 'send':
        if (!dead.has(event.to)) underWay.push({ from: node, to: event.to, id: event.id, type: event.type, copies: 1 });
        return [];
      case 'receive':
        return take(event.from, event.id, true);
      case 'mishap': {
        const message = underWay.find(({ from, id }) => from === event.from && id === event.id);
        if (message && event.what === 'duplicated') message.copies++;
        return event.what === 'dropped' ? take(event.from, event.id, false) : [];
      }
      case 'down':
        dead.add(node);
        underWay = underWay.filter(({ to }) => to !== node);
        return [{ kind: 'crash', node }];
      case 'up':
        return dead.delete(node) ? [{ kind: 'restart', node }] : [];
      default:
        return [];
    }
  });
}
