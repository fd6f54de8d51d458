// What a complete search tells beside its verdicts.
import { range } from '../../../node/memory/core/memory.ts';
import { counted } from '../../../shared/util/format.ts';
import type { CheckReport } from '../check-result.ts';
import type { Graph } from '../search/graph.ts';
import { countHistories, mostSteps } from '../search/paths.ts';
import { valuesOf } from './counterexample-text.ts';
import { Label, Phase, type ThreadModel } from './model.ts';
import { finishOf } from './properties.ts';

type Findings = NonNullable<CheckReport['findings']>;

const mostLines = 20;

export function findingsOf(model: ThreadModel, graph: Graph): Findings | undefined {
  if (model.algorithm.hasEntryProtocol) return overtaking(model, graph);
  const ends = graph
    .deadEnds()
    .map((number) => graph.state(number))
    .filter((state) => model.count(state, Phase.done) === model.settings.threads);
  if (model.algorithm.kind === 'interleaving') return histories(model, graph, ends);
  const answers = [...new Set(ends.flatMap((state) => finishOf(model, state)?.result ?? []))].sort(byNumbers);
  if (answers.length === 0) return undefined;
  return { lines: list(counted(answers.length, 'possible outcome'), answers), json: { answers } };
}

function overtaking(model: ThreadModel, graph: Graph): Findings {
  const enters = (label: number): boolean => (label & Label.enters) !== 0;
  let worst = 0;
  for (const victim of range(model.settings.threads)) {
    const region = { state: (state: Int32Array): boolean => model.phase(state, victim) === Phase.waiting };
    if (worst < Infinity) worst = Math.max(worst, mostSteps(graph, region, enters));
  }
  const figure = worst === Infinity ? 'unbounded' : worst;
  return { lines: [`Worst overtaking: ${figure}`], json: { overtaking: figure } };
}

function histories(model: ThreadModel, graph: Graph, ends: Int32Array[]): Findings {
  const byWords = new Map<string, object>();
  for (const values of ends.map((state) => valuesOf(model, state))) {
    const assignments = Object.entries(values).map(([name, value]) => `${name} = ${value}`);
    byWords.set(assignments.join(', '), values);
  }
  const finals = [...byWords.keys()].sort(byNumbers);
  const count = countHistories(graph);
  // A count beyond what JSON's numbers hold exactly is given as digits.
  const figure = count === undefined ? 'unbounded' : count <= Number.MAX_SAFE_INTEGER ? Number(count) : String(count);
  return {
    lines: [
      `Histories: ${count?.toLocaleString('en-US') ?? 'unbounded'}`,
      ...list(counted(finals.length, 'final state'), finals),
    ],
    json: { histories: figure, finalStates: finals.map((words) => byWords.get(words)) },
  };
}

function byNumbers(a: string, b: string): number {
  return a.localeCompare(b, 'en', { numeric: true });
}

function list(title: string, items: string[]): string[] {
  const rest = items.length > mostLines ? ['… (--json gives all)'] : [];
  return [`${title}:`, ...[...items.slice(0, mostLines), ...rest].map((item) => `  ${item}`)];
}
