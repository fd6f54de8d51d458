import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { formatCount } from '../../../shared/util/format.ts';
import { type Properties, type PropertyName, propertyNames } from '../../../shared/verdict.ts';
import { type CheckOptions, type CheckReport, type Counterexample, verdictOf } from '../check-result.ts';
import { findLivenessViolations } from '../search/liveness-conditions.ts';
import type { Lasso } from '../search/model.ts';
import { defaultMaxStates, explainEnd, search } from '../search/search.ts';
import { describeBounds, noFaults, type ProtocolBounds } from './bounds.ts';
import { CounterexampleText, type PathStep } from './counterexample-text.ts';
import { MessageModel } from './model.ts';
import { explainLiveness, explainOverlap, livenessConditionsOf, OverlapWatch } from './properties.ts';

export interface ProtocolCheckOptions extends CheckOptions, Partial<Omit<ProtocolBounds, keyof CheckOptions>> {
  /** How a scenario names the protocol, if not by its own name: the path of its file. */
  source?: string;
}

const livenessProperties = ['progress', 'independence', 'eventualEntry'] as const;

/** Sizes that the user left open get this many states each, largest first, before the next smaller is tried. */
const statesPerTry = 1_000_000;
/** Once two nodes are inside, tokens may multiply without end, so the other properties get only this many states. */
const statesAfterViolation = 250_000;

export async function checkProtocol(
  protocol: LoadedProtocol,
  options: ProtocolCheckOptions = {},
): Promise<CheckReport> {
  const { links = 'fifo', faults = noFaults, recovery = 'none', fairness = 'weak' } = options;
  const sizes = sizesToTry(options);
  let chosen: CheckReport | undefined;
  for (const size of sizes) {
    const bounds = { ...size, links, faults, recovery, fairness };
    // The smallest of several tries deserves more only if the user chose its nodes; else the states are endless.
    const isLastHope = size === sizes.at(-1) && sizes.length <= 2 && !chosen?.counterexample;
    const states = isLastHope ? defaultMaxStates : statesPerTry;
    const report = await checkWithin(protocol, bounds, options, states);
    // A smaller size may decide more, but it must not hide a violation that a larger one has shown.
    if (chosen && violatedIn(chosen).some((property) => !violatedIn(report).includes(property))) break;
    const note = `Larger sizes did not fit in ${formatCount(statesPerTry)} states. Give --nodes and --entries to try them.`;
    chosen = chosen ? { ...report, findings: { lines: [note], json: {} } } : report;
    const isDecided = report.properties.exclusion !== 'unknown' || report.failure !== undefined;
    if (isDecided || options.signal?.aborted) break;
  }
  return chosen as CheckReport;
}

function violatedIn({ properties }: CheckReport): PropertyName[] {
  return propertyNames.filter((property) => properties[property] === 'violated');
}

function sizesToTry({ nodes, entries, maxStates }: ProtocolCheckOptions): Pick<ProtocolBounds, 'nodes' | 'entries'>[] {
  if (entries !== undefined || maxStates !== undefined) return [{ nodes: nodes ?? 3, entries: entries ?? 2 }];
  return (nodes === undefined ? [3, 2] : [nodes]).flatMap((nodes) => [2, 1].map((entries) => ({ nodes, entries })));
}

async function checkWithin(
  protocol: LoadedProtocol,
  bounds: ProtocolBounds,
  { maxStates, signal, onProgress, memoryIsShort, source = protocol.name }: ProtocolCheckOptions,
  defaultStates: number,
): Promise<CheckReport> {
  let model: MessageModel;
  try {
    model = new MessageModel(protocol, bounds);
  } catch (error) {
    if (!(error instanceof NoVerdictError)) throw error;
    return failedToStart(protocol, bounds, error.message);
  }
  const overlap = new OverlapWatch(model);
  const found = await search(model, {
    maxStates: maxStates ?? defaultStates,
    signal,
    onProgress,
    memoryIsShort,
    repeat: protocol.repeat,
    enough: (graph) =>
      overlap.firstIn(graph) !== undefined && maxStates === undefined && graph.size > statesAfterViolation,
  });
  const { graph, end } = found;
  const text = new CounterexampleText(model, graph);
  const properties: Properties = {};
  const explanation: string[] = [];
  let counterexample: Counterexample | undefined;
  const record = (property: PropertyName | undefined, run: { stem: PathStep[]; loop: Lasso['loop'] }): void => {
    if (counterexample !== undefined) return;
    const { nodes, recovery } = bounds;
    const sentences = text.sentences([...run.stem, ...run.loop]);
    const expect = property === undefined ? {} : { [property]: 'violated' };
    counterexample = {
      property,
      stem: sentences.slice(0, run.stem.length),
      loop: sentences.slice(run.stem.length),
      scenario: { version: 1, protocol: source, engine: 'sim', nodes, recovery, expect, steps: text.script(run) },
    };
  };

  const twoInside = overlap.firstIn(graph);
  properties.exclusion = verdictOf(found, twoInside);
  if (twoInside !== undefined) {
    const stem = graph.pathTo(twoInside);
    explanation.push(`exclusion: ${explainOverlap(model, graph.state(twoInside), stem.length)}`);
    record('exclusion', { stem, loop: [] });
  }

  const trapped = await findLivenessViolations(graph, livenessConditionsOf(model), bounds.fairness, signal);
  for (const property of livenessProperties) {
    const shortest = trapped.get(property);
    properties[property] = shortest === undefined && signal?.aborted ? 'unknown' : verdictOf(found, shortest);
    if (shortest === undefined) continue;
    explanation.push(`${property}: ${explainLiveness(model, graph, shortest.trap, shortest.lasso)}`);
    record(property, shortest.lasso);
  }

  const unjudged = Object.values(properties).includes('unknown');
  const cutShort = explainEnd(unjudged && graph.complete ? { graph, end: { reason: 'interrupted' } } : found);
  if (cutShort !== undefined && (unjudged || end.reason === 'failed')) explanation.push(cutShort);
  if (end.reason === 'failed') {
    record(undefined, { stem: [...graph.pathTo(end.state), { from: end.state, label: model.attempted }], loop: [] });
  }
  const failure = end.reason === 'failed' ? end.error.message : model.transitions.viewFailure;
  if (failure !== undefined && end.reason !== 'failed') explanation.push(failure);
  return {
    name: protocol.name,
    bounds: describeBounds(bounds),
    properties,
    states: graph.size,
    explanation,
    failure,
    counterexample,
  };
}

function failedToStart({ name }: Protocol, bounds: ProtocolBounds, failure: string): CheckReport {
  const properties = Object.fromEntries(['exclusion', ...livenessProperties].map((property) => [property, 'unknown']));
  return { name, bounds: describeBounds(bounds), properties, states: 0, explanation: [failure], failure };
}
