// Turns a failing run into a file that replays it. A seed replays only in the simulator, but steps also replay on
// real processes, so steps are tried first. They say nothing about time, so a failure that rests on time keeps its seed.

import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { scenarioDefaults } from '../../shared/scenario/keys.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { formatStep, parseStep, type ScriptStep } from '../../shared/scenario/steps.ts';
import { recoveryTimerPrefix } from '../../shared/stack/layer.ts';
import type { SendEvent, TraceEvent } from '../../shared/trace/events.ts';
import { InFlight } from '../../shared/trace/in-flight.ts';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import type { Counterexample } from '../check/check-result.ts';
import { checkProtocol, type ProtocolCheckOptions } from '../check/messages/check.ts';
import type { RunResult } from '../judge/result.ts';
import { simulate, startSimulation } from '../run/simulate.ts';
import { brokenBy, kindsIn } from './trial.ts';

export interface HuntCounterexample {
  /** Missing if the failure did not happen again when it was replayed. */
  counterexample?: Counterexample;
  explanation: string[];
}

const most = { states: 400_000, entries: 3, faults: 3, nodes: 5, steps: 5000 };
const faultSteps = ['drop', 'duplicate', 'crash', 'restart'];

const unrepeatable =
  'A run broke, but the same run on fresh code did not, so there is no verdict. ' +
  'The code must depend on something outside the simulator, such as a file or the network.';

/** Whatever it gives has been replayed on fresh code, exactly as it will be saved. */
export async function toCounterexample(
  experiment: Experiment,
  failure: RunResult,
  signal?: AbortSignal,
): Promise<HuntCounterexample> {
  const { protocol } = experiment;
  const { scenario } = failure;
  const property = brokenBy(failure);
  const expect = property ? { [property]: 'violated' } : {};
  const seeded = {
    counterexample: { property, stem: [], loop: [], scenario: { ...scenario, expect } },
    explanation: failure.explanation,
  };
  if (signal?.aborted) return seeded;
  const { result, events } = await observe({ ...experiment, scenario }, signal);
  if (signal?.aborted) return seeded;
  if (brokenBy(result) !== property || result.ending !== failure.ending) return { explanation: [unrepeatable] };

  const restsOnTime = protocol.timed || kindsIn(scenario).some((kind) => kind === 'pause' || kind === 'clock');
  if (property === undefined || restsOnTime || scenario.threads > 1 || scenario.work !== null) return seeded;
  const steps = stepsOf(events);
  // A protocol whose tokens circulate uses its timers only to pace them.
  if (steps.some(isProtocolTimer) && !protocol.circulates) return seeded;

  const { version, engine, nodes, seed, params } = scenario;
  const replay = async (saved: object): Promise<RunResult | undefined> => {
    const scripted = { ...scenarioDefaults, latency: '1ms', entries: null, seed, ...saved };
    const replayed = await simulate({ ...experiment, scenario: scripted }, { signal });
    return replayed.properties[property] === 'violated' ? replayed : undefined;
  };
  const shortest = await shortestLike(protocol, failure, steps, signal);
  if (shortest) {
    const saved = { ...shortest.counterexample.scenario, seed, ...(params && { params }) };
    if (await replay(saved)) return { ...shortest, counterexample: { ...shortest.counterexample, scenario: saved } };
  }
  if (scenario.recovery !== 'none' || steps.length > most.steps) return seeded;
  const saved = { version, protocol: scenario.protocol, ...(params && { params }), engine, nodes, seed, expect };
  const scripted = { ...saved, steps: steps.map(formatStep) };
  const replayed = await replay(scripted);
  if (replayed === undefined) return seeded;
  return { counterexample: { property, stem: [], loop: [], scenario: scripted }, explanation: replayed.explanation };
}

/** Runs the failure again, and gives the events that led up to it. */
async function observe(
  experiment: Experiment,
  signal: AbortSignal | undefined,
): Promise<{ result: RunResult; events: TraceEvent[] }> {
  const events: TraceEvent[] = [];
  // Each step needs a few events, so a longer trace can never become steps.
  const watch = (event: TraceEvent): void => void (events.length < 20 * most.steps && events.push(event));
  const run = await startSimulation(experiment, { signal, blame: false, traceTimers: true, watch });
  const result = await run.result;
  const { firstViolationUs } = run.judge;
  const isLast = (event: TraceEvent): boolean =>
    firstViolationUs === null
      ? ['request', 'exit', 'down', 'up'].includes(event.kind) || (event.kind === 'mishap' && event.what !== 'delayed')
      : event.kind === 'enter' && event.atUs <= firstViolationUs;
  return { result, events: events.slice(0, events.findLastIndex(isLast) + 1) };
}

/** A shrunk failure is often small enough for the checker. Its counterexample counts only if it has the same cause. */
async function shortestLike(
  protocol: LoadedProtocol,
  failure: RunResult,
  steps: ScriptStep[],
  signal: AbortSignal | undefined,
): Promise<Required<HuntCounterexample> | undefined> {
  const { nodes, entries, recovery, params, protocol: source } = failure.scenario;
  if (nodes > most.nodes) return undefined;
  const property = brokenBy(failure);
  const count = (kind: string): number => Math.min(most.faults, steps.filter((step) => step.kind === kind).length);
  const [drop, duplicate, crash, restart] = faultSteps.map(count);
  const options = {
    nodes,
    entries: Math.min(entries ?? most.entries, most.entries),
    faults: { drop, duplicate, crash: crash > restart ? crash : 0, restart },
    recovery,
    params,
    source,
    maxStates: most.states,
    signal,
  };
  const search = async (links: ProtocolCheckOptions['links']): Promise<Required<HuntCounterexample> | undefined> => {
    const report = await checkProtocol(protocol, { ...options, links }).catch((error: unknown) => {
      if (error instanceof InputError || error instanceof NoVerdictError) return undefined;
      throw error;
    });
    const counterexample = report?.counterexamples.find((found) => found.property === property);
    const explanation = report?.explanation.filter((line) => line.startsWith(`${property}:`)) ?? [];
    return counterexample && { counterexample, explanation };
  };
  const inOrder = await search('fifo');
  // If the run needed reordering, then a counterexample that needs none shows some other flaw.
  const reorders = kindsIn(failure.scenario).includes('reorder');
  const found = !reorders ? inOrder : inOrder ? undefined : await search('unordered');
  const foundSteps = (found?.counterexample.scenario as Partial<Scenario> | undefined)?.steps?.map(parseStep) ?? [];
  const hasSameFaults = faultSteps.every((kind) => count(kind) > 0 === foundSteps.some((step) => step.kind === kind));
  // The checker lets a timer fire at any moment, however long it is.
  return hasSameFaults && (protocol.circulates || !foundSteps.some(isProtocolTimer)) ? found : undefined;
}

function isProtocolTimer(step: ScriptStep): boolean {
  return step.kind === 'timer' && !step.name.startsWith(recoveryTimerPrefix);
}

function stepsOf(events: TraceEvent[]): ScriptStep[] {
  const inFlight = new InFlight<SendEvent>();
  const dead = new Set<number>();
  /** The step that takes one copy of a message off its link. `remove` tells `inFlight` of it. */
  const take = (from: number, id: number, kind: 'deliver' | 'drop', remove: () => void): ScriptStep[] => {
    const sent = inFlight.values().filter(({ node }) => node === from);
    const message = sent.find((other) => other.id === id);
    remove();
    if (message === undefined) return [];
    const { to, type } = message;
    const nth = sent.filter((other) => other.to === to && other.type === type).indexOf(message) + 1;
    if (!inFlight.values().includes(message)) return [{ kind, from, to, type, nth }];
    return kind === 'deliver' ? [{ kind: 'duplicate', from, to, type, nth }] : [];
  };
  return events.flatMap((event): ScriptStep[] => {
    const { node } = event;
    switch (event.kind) {
      case 'request':
      case 'exit':
        return [{ kind: event.kind, node }];
      case 'timer':
        return event.action === 'fire' ? [{ kind: 'timer', node, name: event.name }] : [];
      case 'send':
        if (!dead.has(event.to)) inFlight.sent(event, event);
        return [];
      case 'receive':
        return take(event.from, event.id, 'deliver', () => inFlight.received(event));
      case 'mishap':
        if (event.what === 'dropped') return take(event.from, event.id, 'drop', () => inFlight.mishap(event));
        inFlight.mishap(event);
        return [];
      case 'down':
        dead.add(node);
        inFlight.forget(({ to }) => to === node);
        return [{ kind: 'crash', node }];
      case 'up':
        return dead.delete(node) ? [{ kind: 'restart', node }] : [];
      default:
        return [];
    }
  });
}
