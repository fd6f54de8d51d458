import type { Algorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { propertyNames } from '../../../shared/verdict.ts';
import { flushWord, parseThreadStep, terminationWords } from '../../scenario/thread-settings.ts';
import type { CheckHooks } from '../dispatch/check-target.ts';
import { livenessProperties } from '../messages/liveness.ts';
import { Graph } from '../search/graph.ts';
import { buildModel, isUserAlgorithm, settingsToCheck } from '../threads/build-model.ts';
import { counterexampleOf, type ThreadCheckOptions } from '../threads/check.ts';
import { confirmOnFreshCode } from '../threads/confirm.ts';
import { nextPlaces, wordsOfStep } from '../threads/counterexample-text.ts';
import { judgePath } from '../threads/judge-path.ts';
import { Label, type Move, Phase, type ThreadModel } from '../threads/model.ts';
import { describeRun, follow } from '../threads/replay.ts';
import { movesOf, searchForViolations } from '../threads/violations.ts';
import {
  cannotTake,
  findLoop,
  nothingFound,
  type PossibleStep,
  type RunPosition,
  type SearchOutcome,
  type Stepper,
  type StepperOptions,
  statesFromHere,
} from './stepper.ts';

const statuses: Record<number, string> = {
  [Phase.idle]: 'idle',
  [Phase.asking]: 'waiting',
  [Phase.waiting]: 'waiting',
  [Phase.inside]: 'inside',
  [Phase.busy]: 'running',
  [Phase.done]: 'finished',
};

export class ThreadStepper implements Stepper {
  private readonly model: ThreadModel;

  constructor(
    algorithm: Algorithm,
    private readonly options: ThreadCheckOptions & StepperOptions,
  ) {
    const settings = settingsToCheck(algorithm, options);
    const crashes = options.anyFault && algorithm.kind === 'lock' ? settings.threads : options.crashes;
    this.model = buildModel(algorithm, settings, { crashes });
  }

  async positionAfter(steps: string[]): Promise<RunPosition> {
    const { model } = this;
    const { fairness = 'weak' } = this.options;
    const { moves, next, problem } = movesFor(model, steps);
    const states = [model.initial, ...moves.map(({ to }) => to)];
    const end = states[moves.length];
    const possible = next.map((label): PossibleStep => {
      const words = wordsOfStep(model, model.step(end, label) as Move);
      return { step: stepOf(model, label), actor: label & Label.thread, words, isFault: (label & Label.crashes) !== 0 };
    });
    const loopStart = findLoop(states, (start) => {
      const { properties } = judgePath(model, moves.slice(0, start), moves.slice(start), fairness);
      return livenessProperties.some((name) => properties[name] === 'violated');
    });

    const run = describeRun(model, moves, loopStart, fairness);
    const { properties, explanation, threads, initial } = run;
    const violated = propertyNames.filter((name) => properties[name] === 'violated');
    const path = { stem: moves.slice(0, loopStart ?? moves.length), loop: moves.slice(loopStart ?? moves.length) };
    if (violated.length > 0 && isUserAlgorithm(model.algorithm)) {
      confirmOnFreshCode(model, new Graph(model), [{ ...path, property: violated[0], sentence: explanation[0] }]);
    }
    const { stem, loop, scenario } = counterexampleOf(model, { ...path, property: violated[0] }, fairness);
    const places = nextPlaces(model, end);
    const statusOf = (thread: number): string => {
      if (moves.some(({ label }) => label & Label.crashes && (label & Label.thread) === thread)) return 'crashed';
      const phase = model.phase(end, thread);
      // A flush is a step of the store buffer, which goes on while its thread is blocked.
      const canMove = next.some(
        (label) => (label & Label.thread) === thread && !(label & (Label.crashes | Label.flushes)),
      );
      return phase === Phase.busy && !canMove ? 'blocked' : statuses[phase];
    };
    return {
      taken: [...stem, ...loop],
      problem,
      possible,
      actors: threads.map((name, thread) => ({
        name,
        status: statusOf(thread),
        variables: {},
        places: places[thread] ? [places[thread]] : [],
      })),
      violated,
      explanation,
      loopStart,
      scenario,
      threads: { threads, initial, steps: run.steps, loopStart },
    };
  }

  async searchFrom(steps: string[], hooks: CheckHooks): Promise<SearchOutcome> {
    const { algorithm, settings } = this.model;
    const { crashes = 0, fairness, maxStates = statesFromHere } = this.options;
    const crashed = steps.filter((step) => step.endsWith(terminationWords)).length;
    const model = buildModel(algorithm, settings, { crashes: Math.max(crashes, crashed) });
    const { moves } = movesFor(model, steps);
    const start = moves.at(-1)?.to ?? model.initial;
    const found = await searchForViolations(model, { ...hooks, fairness, maxStates, start }, 0);
    const { graph, end, violations } = found;
    const failing = end.reason === 'failed' ? movesOf(graph, graph.pathTo(end.state)) : undefined;
    const further = violations.length > 0 ? [...violations[0].stem, ...violations[0].loop] : failing;
    if (further === undefined) return nothingFound(found, hooks.signal);
    return { steps: [...moves, ...further].map(({ label }) => stepOf(model, label)) };
  }

  stepsOf(scenario: object): string[] {
    const { steps, loop = [] } = scenario as { steps: string[]; loop?: string[] };
    const script = [...steps, ...loop].map((step) => ({ ...parseThreadStep(step), where: step }));
    return follow(this.model, script).map(({ label }) => stepOf(this.model, label));
  }
}

/** It leaves out what the step reads and writes, so that it still means the same thread's step after an edit. */
function stepOf({ machine }: ThreadModel, label: number): string {
  const thread = `t${label & Label.thread}`;
  if (label & Label.flushes) return `${thread} ${flushWord} ${machine.cells[label >> Label.shift].name}`;
  return label & Label.crashes ? `${thread} ${terminationWords}` : thread;
}

/**
 * Follows the steps as far as they are possible, and gives the labels of those that could come next. It stops before a
 * state from which some step makes the user's code fail, since such a state cannot be judged.
 */
function movesFor(model: ThreadModel, steps: string[]): { moves: Move[]; next: number[]; problem?: string } {
  const moves: Move[] = [];
  let next = model.labelsFrom(model.initial);
  for (const step of steps) {
    const label = next.find((candidate) => stepOf(model, candidate) === step);
    if (label === undefined) return { moves, next, problem: cannotTake(moves.length) };
    const move = model.step(moves.at(-1)?.to ?? model.initial, label) as Move;
    try {
      next = model.labelsFrom(move.to);
    } catch (error) {
      if (!(error instanceof NoVerdictError)) throw error;
      return {
        moves,
        next,
        problem: `Right after "${step} ${wordsOfStep(model, move)}", the code fails: ${error.message}`,
      };
    }
    moves.push(move);
  }
  return { moves, next };
}
