import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { type Properties, type PropertyName, propertyNames } from '../../../shared/verdict.ts';
import { counted, formatCount, listed, nodeName } from '../../../shared/words.ts';
import type { Graph } from '../graph.ts';
import { Liveness } from '../liveness.ts';
import type { Lasso, Region } from '../model.ts';
import { type CheckOptions, type CheckReport, type Counterexample, verdictOf } from '../report.ts';
import { defaultMaxStates, explainEnd, search } from '../search.ts';
import { type Bounds, describeBounds, noFaults } from './bounds.ts';
import { enters, MessageModel } from './model.ts';
import type { Phase } from './reactions.ts';
import { Story, type Told } from './story.ts';

export interface ProtocolCheckOptions extends CheckOptions, Partial<Omit<Bounds, keyof CheckOptions>> {
  /** How a scenario names the protocol, if not by its own name: the path of its file. */
  source?: string;
}

const livenessProperties = ['progress', 'independence', 'eventualEntry'] as const;

/** Sizes that the user left open get this many states each, largest first, before the next smaller is tried. */
const statesPerTry = 1_000_000;
/** Once two nodes are inside, tokens may multiply without end, so the other properties get only this many states. */
const statesAfterViolation = 250_000;

export async function checkProtocol(protocol: Protocol, options: ProtocolCheckOptions = {}): Promise<CheckReport> {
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

function sizesToTry({ nodes, entries, maxStates }: ProtocolCheckOptions): Pick<Bounds, 'nodes' | 'entries'>[] {
  if (entries !== undefined || maxStates !== undefined) return [{ nodes: nodes ?? 3, entries: entries ?? 2 }];
  return (nodes === undefined ? [3, 2] : [nodes]).flatMap((nodes) => [2, 1].map((entries) => ({ nodes, entries })));
}

async function checkWithin(
  protocol: Protocol,
  bounds: Bounds,
  { maxStates, signal, onProgress, source = protocol.name }: ProtocolCheckOptions,
  defaultStates: number,
): Promise<CheckReport> {
  const model = new MessageModel(protocol, bounds);
  const overlap = new OverlapWatch(model);
  const found = await search(model, {
    maxStates: maxStates ?? defaultStates,
    signal,
    onProgress,
    enough: (graph) =>
      overlap.firstIn(graph) !== undefined && maxStates === undefined && graph.size > statesAfterViolation,
  });
  const { graph, end } = found;
  const story = new Story(model, graph);
  const properties: Properties = {};
  const explanation: string[] = [];
  let counterexample: Counterexample | undefined;
  const record = (property: PropertyName | undefined, run: { stem: Told[]; loop: Lasso['loop'] }): void => {
    const { nodes, recovery } = bounds;
    const expect = property === undefined ? {} : { [property]: 'violated' };
    counterexample ??= {
      property,
      stem: run.stem.map((step) => story.sentence(step)),
      loop: run.loop.map((step) => story.sentence(step)),
      scenario: { version: 1, protocol: source, engine: 'sim', nodes, recovery, expect, steps: story.script(run) },
    };
  };

  const twoInside = overlap.firstIn(graph);
  properties.exclusion = verdictOf(found, twoInside);
  if (twoInside !== undefined) {
    const stem = graph.pathTo(twoInside);
    const holders = listed(nodesIn(model, graph.state(twoInside), 'inside').map(nodeName));
    explanation.push(`exclusion: ${holders} are inside together after ${counted(stem.length, 'step')}.`);
    record('exclusion', { stem, loop: [] });
  }

  let liveness: Liveness | undefined;
  for (const property of livenessProperties) {
    let shortest: { lasso: Lasso; victim: number | undefined } | undefined;
    for (const { region, victim } of trapsOf(model, property)) {
      await nextTurn();
      if (signal?.aborted) break;
      liveness ??= new Liveness(graph, bounds.fairness);
      const lasso = liveness.trappedIn(region);
      if (lasso && lasso.stem.length < (shortest?.lasso.stem.length ?? Number.POSITIVE_INFINITY))
        shortest = { lasso, victim };
    }
    properties[property] = shortest === undefined && signal?.aborted ? 'unknown' : verdictOf(found, shortest);
    if (shortest === undefined) continue;
    explanation.push(`${property}: ${explainTrap(model, graph, property, shortest.lasso, shortest.victim)}`);
    record(property, shortest.lasso);
  }

  const unjudged = Object.values(properties).includes('unknown');
  const cutShort = explainEnd(unjudged && graph.complete ? { graph, end: { reason: 'interrupted' } } : found);
  if (cutShort !== undefined && (unjudged || end.reason === 'failed')) explanation.push(cutShort);
  if (end.reason === 'failed') {
    record(undefined, { stem: [...graph.pathTo(end.state), { from: end.state, label: model.attempted }], loop: [] });
  }
  return {
    name: protocol.name,
    bounds: describeBounds(bounds),
    properties,
    states: graph.size,
    explanation,
    failure: end.reason === 'failed' ? end.error.message : undefined,
    counterexample,
  };
}

function countIn(model: MessageModel, state: Int32Array, phase: Phase): number {
  let count = 0;
  for (let node = 0; node < model.bounds.nodes; node++) if (model.phase(state, node) === phase) count++;
  return count;
}

function nodesIn(model: MessageModel, state: Int32Array, phase: Phase): number[] {
  return [...Array(model.bounds.nodes).keys()].filter((node) => model.phase(state, node) === phase);
}

/** Looks at each state of a growing graph once. */
class OverlapWatch {
  private seen = 0;
  private first: number | undefined;

  constructor(private readonly model: MessageModel) {}

  firstIn(graph: Graph): number | undefined {
    this.first ??= graph.find((state) => countIn(this.model, state, 'inside') > 1, this.seen);
    this.seen = graph.size;
    return this.first;
  }
}

/** The regions in which no fair run may stay for ever. */
function trapsOf(
  model: MessageModel,
  property: (typeof livenessProperties)[number],
): { region: Region; victim?: number }[] {
  const noEntry = (label: number): boolean => !enters(label);
  if (property === 'progress')
    return [{ region: { state: (state) => countIn(model, state, 'waiting') > 0, step: noEntry } }];
  const isAlone = (state: Int32Array): boolean =>
    countIn(model, state, 'waiting') + countIn(model, state, 'inside') === 1;
  return Array.from({ length: model.bounds.nodes }, (_, victim) => {
    const waits = (state: Int32Array): boolean => model.phase(state, victim) === 'waiting';
    return {
      victim,
      region: { state: property === 'independence' ? (state) => waits(state) && isAlone(state) : waits },
    };
  });
}

function explainTrap(
  model: MessageModel,
  graph: Graph,
  property: PropertyName,
  { stem, loop }: Lasso,
  victim?: number,
): string {
  const state = graph.state(stem.at(-1)?.to ?? 0);
  const victims = victim === undefined ? nodesIn(model, state, 'waiting') : [victim];
  const who = `${listed(victims.map(nodeName))} ${victims.length === 1 ? 'waits' : 'wait'} for ever`;
  if (property === 'independence') return `${who}, although no other node wants the lock.`;
  if (loop.length > 0) {
    const entries = loop.filter(({ label }) => enters(label)).length;
    const others = entries === 0 ? 'nobody enters' : `others make ${counted(entries, 'entry', 'entries')}`;
    return `${who}, while a loop of ${counted(loop.length, 'step')} repeats in which ${others}.`;
  }
  if (property === 'eventualEntry') return `${who}.`;
  const needs = victims.flatMap((node) => {
    const awaited = model.reactions.view(model.localNumber(state, node)).waitingFor;
    const names = awaited.map(({ type, from }) => (from === undefined ? type : `${type} from ${nodeName(from)}`));
    return names.length === 0 ? [] : [` ${nodeName(node)} needs ${listed(names)}.`];
  });
  return `${who}: no message is on its way, and nobody is inside.${needs.join('')}`;
}
