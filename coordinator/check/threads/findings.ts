// What a complete search tells beside its verdicts.
import { range } from '../../../node/memory/core/memory.ts';
import { counted } from '../../../shared/util/format.ts';
import { limits } from '../../../shared/util/limits.ts';
import type { CheckReport } from '../check-result.ts';
import type { Graph } from '../search/graph.ts';
import { countHistories, mostSteps } from '../search/paths.ts';
import { wordValuesOf } from './counterexample-text.ts';
import { Label, Phase, type ThreadModel } from './model.ts';
import { finishOf } from './properties.ts';

export type ThreadFindings = NonNullable<CheckReport['findings']>;

const mostLines = 20;

export function joinFindings(parts: (ThreadFindings | undefined)[]): ThreadFindings | undefined {
  const given = parts.filter((part) => part !== undefined);
  if (given.length === 0) return undefined;
  return { lines: given.flatMap(({ lines }) => lines), json: Object.assign({}, ...given.map(({ json }) => json)) };
}

/** The flags that could still show a violation after a clean check. */
export function notTried({ algorithm, settings, crashBudget }: ThreadModel): ThreadFindings | undefined {
  const { threads, entries, memory, discipline } = settings;
  const otherDisciplines = algorithm.disciplines?.filter((other) => other !== discipline) ?? [];
  const flags = [
    threads < Math.min(algorithm.maxThreads ?? Infinity, limits.checkedThreads) && 'more --threads',
    entries < Infinity && !algorithm.fixed && (algorithm.finite ? 'more --entries' : '--entries forever'),
    otherDisciplines.length > 0 && `--discipline ${otherDisciplines.join('|')}`,
    memory !== 'pso' && `--memory ${memory === 'sc' ? 'tso' : 'pso'}`,
    algorithm.kind === 'lock' && crashBudget === 0 && '--faults crash:1',
  ].filter((flag) => flag !== false);
  return flags.length === 0 ? undefined : { lines: [`Not tried: ${flags.join(', ')}.`], json: { notTried: flags } };
}

/** The numbers of the states in which every thread has finished. */
export function finalStatesOf(model: ThreadModel, graph: Graph): number[] {
  return graph.deadEnds().filter((number) => model.hasFinished(graph.state(number)));
}

export function findingsOf(model: ThreadModel, graph: Graph): ThreadFindings | undefined {
  if (model.algorithm.hasEntryProtocol) return overtaking(model, graph);
  const ends = finalStatesOf(model, graph).map((number) => graph.state(number));
  if (model.algorithm.kind === 'interleaving') return joinFindings([histories(graph), finalStates(model, ends)]);
  if (model.algorithm.everyThreadFinishes) return finalStates(model, ends);
  const answers = [...new Set(ends.flatMap((state) => finishOf(model, state)?.result ?? []))].sort(byNumbers);
  if (answers.length === 0) return undefined;
  return { lines: list(counted(answers.length, 'possible outcome'), answers), json: { answers } };
}

function overtaking(model: ThreadModel, graph: Graph): ThreadFindings {
  const enters = (label: number): boolean => (label & Label.enters) !== 0;
  const waits = range(model.settings.threads).map((victim) => ({
    state: (state: Int32Array): boolean => model.phase(state, victim) === Phase.waiting,
  }));
  const worst = mostSteps(graph, waits, enters);
  const figure = worst === Infinity ? 'unbounded' : worst;
  return { lines: [`Worst overtaking: ${figure}`], json: { overtaking: figure } };
}

function finalStates(model: ThreadModel, ends: Int32Array[]): ThreadFindings | undefined {
  const words = model.machine.cells.filter(({ hidden, semaphore }) => !hidden && !semaphore);
  if (words.length === 0 || ends.length === 0) return undefined;
  const byWords = new Map<string, object>();
  for (const all of ends.map((state) => wordValuesOf(model, state))) {
    const values = Object.fromEntries(words.map(({ name }) => [name, all[name]]));
    const assignments = Object.entries(values).map(([name, value]) => `${name} = ${value}`);
    byWords.set(assignments.join(', '), values);
  }
  const finals = [...byWords.keys()].sort(byNumbers);
  return {
    lines: list(counted(finals.length, 'final state'), finals),
    json: { finalStates: finals.map((text) => byWords.get(text)) },
  };
}

function histories(graph: Graph): ThreadFindings {
  const count = countHistories(graph);
  // A count beyond what JSON's numbers hold exactly is given as digits.
  const figure = count === undefined ? 'unbounded' : count <= Number.MAX_SAFE_INTEGER ? Number(count) : String(count);
  return { lines: [`Histories: ${count?.toLocaleString('en-US') ?? 'unbounded'}`], json: { histories: figure } };
}

function byNumbers(a: string, b: string): number {
  return a.localeCompare(b, 'en', { numeric: true });
}

function list(title: string, items: string[]): string[] {
  const rest = items.length > mostLines ? ['… (--json gives all)'] : [];
  return [`${title}:`, ...[...items.slice(0, mostLines), ...rest].map((item) => `  ${item}`)];
}
