// The search merges a thread's histories when their snapshots are equal. Before a verdict on a user's code is given,
// some runs are made again on fresh code that merges nothing. A difference means hidden state.
import { formatPlace } from '../../../node/memory/core/source.ts';
import type { Graph } from '../search/graph.ts';
import { buildModel } from './build-model.ts';
import { describeMoves } from './counterexample-text.ts';
import type { Move, ThreadModel } from './model.ts';
import { hiddenState } from './user-code-machine.ts';
import { movesOf, type ThreadViolation } from './violations.ts';

const loopRepeats = 3;
const sampledStates = 12;
const stepsAfterSample = 40;

/** Throws a NoVerdictError unless every counterexample, and a sample of other paths, runs the same way again. */
export function confirmOnFreshCode(model: ThreadModel, graph: Graph, violations: ThreadViolation[]): void {
  const exact = buildModel(model.algorithm, model.settings, { ...model.options, exact: true });
  for (const { stem, loop } of violations) compare(model, exact, stem.concat(...Array(loopRepeats).fill(loop)));
  for (const path of graph.complete ? samplePaths(model, graph) : []) compare(model, exact, path);
}

/** Shortest paths never go round a loop, so each goes on for a while, by a fixed but irregular choice of steps. */
function* samplePaths(model: ThreadModel, graph: Graph): Generator<Move[]> {
  for (let sample = 1; sample <= sampledStates; sample++) {
    const state = Math.floor(((graph.size - 1) * sample) / sampledStates);
    const path = movesOf(graph, graph.pathTo(state));
    for (let step = 0, from = graph.state(state); step < stepsAfterSample; step++) {
      const labels = model.labelsFrom(from);
      if (labels.length === 0) break;
      const choice = (Math.imul(sample * stepsAfterSample + step, 0x9e3779b1) >>> 16) % labels.length;
      const move = model.step(from, labels[choice]) as Move;
      path.push(move);
      from = move.to;
    }
    yield path;
  }
}

function compare(model: ThreadModel, exact: ThreadModel, path: Move[]): void {
  const again: Move[] = [];
  for (const { label } of path) {
    const move = exact.step(again.at(-1)?.to ?? exact.initial, label);
    if (move === undefined) break;
    again.push(move);
  }
  const actual = describeMoves(exact, again);
  for (const [index, expected] of describeMoves(model, path).entries()) {
    if (JSON.stringify(expected) === JSON.stringify(actual[index])) continue;
    const where = expected.place ? formatPlace(expected.place) : model.algorithm.name;
    throw hiddenState(where, `step ${index + 1} of a run went another way when it was replayed on fresh code`);
  }
}
