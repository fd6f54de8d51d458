// Finds every minimal set of places at which fences give back what holds under sequential consistency.
//
// A fence only removes runs. So a set that is not enough must grow by a place that forbids its counterexample, and
// those places are few: the stores that were still in the buffer when their thread went on.
import { formatPlace, type SourcePlace } from '../../../node/memory/core/source.ts';
import { counted, listed } from '../../../shared/util/format.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import type { CheckOptions } from '../check-result.ts';
import type { Graph } from '../search/graph.ts';
import { buildModel } from './build-model.ts';
import { wordValuesOf } from './counterexample-text.ts';
import { finalStatesOf, type ThreadFindings } from './findings.ts';
import { Label, type Move, type ThreadModel } from './model.ts';
import { propertiesOf } from './properties.ts';
import { movesOf, searchForViolations } from './violations.ts';

/** What fences must restore. `outcomes` are the final states that a litmus test has under sc. */
interface Goal {
  properties: PropertyName[];
  outcomes: Set<string>;
}

const isSafety = (property: PropertyName): boolean => property === 'exclusion' || property === 'invariant';

/**
 * The textbooks give the fences that make a lock safe, and so does `fences`. Progress can need more of them. If so,
 * `fencesForAllProperties` has those sets.
 */
export async function findFences(model: ThreadModel, options: CheckOptions): Promise<ThreadFindings> {
  const { algorithm, settings } = model;
  const reference = buildModel(algorithm, { ...settings, memory: 'sc' }, model.options);
  const underSc = await searchForViolations(reference, options, 0);
  const lost = underSc.violations.map(({ property }) => property);
  if (lost.some(isSafety)) {
    return { lines: [`No fence can help: ${lost.find(isSafety)} is violated under sc too.`], json: { fences: [] } };
  }
  const properties = propertiesOf(reference).filter((property) => !lost.includes(property));
  const outcomes = new Set(outcomesOf(reference, underSc.graph).values());
  const forAll = underSc.graph.complete ? await minimalSets(model, { properties, outcomes }, options) : undefined;
  const safety = properties.filter(isSafety);
  const forSafety = forAll && (await minimalSets(model, { properties: safety, outcomes }, options));
  if (!forAll || !forSafety) {
    return { lines: ['The places for fences are unknown, because a search was cut short.'], json: { fences: null } };
  }
  const all = algorithm.kind === 'interleaving' ? 'the final states of sc' : listed(properties);
  if (forSafety[0]?.length === 0 || JSON.stringify(forSafety) === JSON.stringify(forAll)) {
    return { lines: describeFences(model, forAll, all), json: { fences: forAll } };
  }
  return {
    lines: [...describeFences(model, forSafety, listed(safety)), ...describeFences(model, forAll, all)],
    json: { fences: forSafety, fencesForAllProperties: forAll },
  };
}

/** It gives undefined if a search was cut short. */
async function minimalSets(
  model: ThreadModel,
  goal: Goal,
  options: CheckOptions,
): Promise<SourcePlace[][] | undefined> {
  const { algorithm, settings } = model;
  const places = new Map<string, SourcePlace>();
  /** Each of these lists has a place that every sufficient set must have. */
  const needs: string[][] = [];
  const sufficient: string[][] = [];
  // A map visits what is added to it on the way, so the sets are tried from the smallest up.
  const candidates = new Map<string, string[]>([['', []]]);
  for (const fences of candidates.values()) {
    if (sufficient.some((smaller) => smaller.every((place) => fences.includes(place)))) continue;
    let need = needs.find((known) => !known.some((place) => fences.includes(place)));
    if (need === undefined) {
      const fenced = buildModel(algorithm, settings, { ...model.options, fences });
      const found = await searchForViolations(fenced, options, 0);
      const violation = found.violations.find(({ property }) => goal.properties.includes(property));
      const [newOutcome] = [...outcomesOf(fenced, found.graph)].find(([, values]) => !goal.outcomes.has(values)) ?? [];
      let run: Move[];
      if (violation) run = [...violation.stem, ...violation.loop, ...violation.loop];
      else if (newOutcome !== undefined) run = movesOf(found.graph, found.graph.pathTo(newOutcome));
      else if (!found.graph.complete || options.signal?.aborted) return undefined;
      else {
        sufficient.push(fences);
        continue;
      }
      const delayed = delayedStores(fenced, run);
      for (const place of delayed) places.set(formatPlace(place), place);
      need = [...new Set(delayed.map(formatPlace))].filter((place) => !fences.includes(place));
      needs.push(need);
    }
    for (const place of need) {
      const larger = [...fences, place].sort();
      candidates.set(larger.join('\n'), larger);
    }
  }
  const sets = sufficient.map((set) => set.map((place) => places.get(place) as SourcePlace).sort(bySourceOrder));
  const firstDifference = (a: SourcePlace[], b: SourcePlace[]): number =>
    a.map((place, index) => bySourceOrder(place, b[index])).find(Boolean) ?? 0;
  return sets.sort((a, b) => a.length - b.length || firstDifference(a, b));
}

/** The point of a litmus test is its final states, so one that sc does not allow counts as a violation. */
function outcomesOf(model: ThreadModel, graph: Graph): Map<number, string> {
  const finals = model.algorithm.kind === 'interleaving' ? finalStatesOf(model, graph) : [];
  return new Map(finals.map((state) => [state, JSON.stringify(wordValuesOf(model, graph.state(state)))]));
}

/** The places of the stores after which a fence would have held the thread up in this run. */
function delayedStores(model: ThreadModel, run: Move[]): SourcePlace[] {
  const { interpreter } = model;
  return run.flatMap(({ from, label }, index) => {
    const thread = label & Label.thread;
    const point = model.pointOf(from, thread);
    if (label & (Label.flushes | Label.crashes) || !interpreter.isBuffered(point) || !point.place) return [];
    const next = run.slice(index + 1).find((move) => (move.label & (Label.flushes | Label.thread)) === thread);
    const wasEmptied = next !== undefined && interpreter.bufferOf(model.memoryOf(next.from), thread) === 0;
    return wasEmptied ? [] : [point.place];
  });
}

function bySourceOrder(a: SourcePlace, b: SourcePlace): number {
  return a.file.localeCompare(b.file, 'en') || a.line - b.line;
}

function describeFences({ algorithm }: ThreadModel, sets: SourcePlace[][], goal: string): string[] {
  if (sets.length === 0) return [`No fences after stores restore ${goal}.`];
  if (sets[0].length === 0) return ['No fence is needed.'];
  const quote = (place: SourcePlace): string => {
    const code = algorithm.source?.textOf(place.file)?.split(/\r\n?|\n/)[place.line - 1] ?? '';
    return `  ${formatPlace(place)}  ${code.trim()}`;
  };
  return sets.flatMap((set, index) => [
    `${index === 0 ? `To restore ${goal}, put` : 'Or put'} ${counted(set.length, 'fence')}, after the store at:`,
    ...set.map(quote),
  ]);
}
