import { range } from '../../../node/memory/core/memory.ts';
import type { Fairness } from '../../../shared/fairness/fairness-obligations.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted } from '../../../shared/util/format.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import {
  type ScriptedStep,
  settingsDocument,
  type ThreadScenario,
  threadName,
} from '../../scenario/thread-settings.ts';
import { buildModel, settingsToCheck } from './build-model.ts';
import { describeMoves, nextPlaces, valuesOf } from './counterexample-text.ts';
import { judgePath } from './judge-path.ts';
import { flushLabel, Label, type Move, Phase, type ThreadModel } from './model.ts';
import { propertiesOf } from './properties.ts';
import type { ReplayedStep, ThreadReplayResult } from './replay-result.ts';

type Replay = Omit<ThreadReplayResult, 'out'>;

export function replay({ algorithm, sizes, fairness, steps, loop, expect }: ThreadScenario): Replay {
  const script = [...steps, ...loop];
  const crashes = script.filter(({ action }) => action === 'crash').length;
  const model = buildModel(algorithm, settingsToCheck(algorithm, sizes), { crashes });
  const run = describeRun(model, follow(model, script), loop.length > 0 ? steps.length : null, fairness);
  for (const property of Object.keys(expect) as PropertyName[]) {
    if (!propertiesOf(model).includes(property)) {
      throw new InputError(`expect: ${algorithm.name} is not judged on ${property}`);
    }
    if (run.properties[property] !== undefined) continue;
    run.properties[property] = 'unknown';
    run.explanation.push(`The steps end while threads can still move, so they show nothing about ${property}.`);
  }
  return { ...run, scenario: { ...run.scenario, expect } };
}

/** Judges and describes one run from the initial state. The moves from `loopStart` on repeat for ever. */
export function describeRun(model: ThreadModel, moves: Move[], loopStart: number | null, fairness: Fairness): Replay {
  const { algorithm, settings } = model;
  const stem = moves.slice(0, loopStart ?? moves.length);
  const steps = describeMoves(model, moves);
  return {
    format: 1,
    scenario: { version: 1, ...settingsDocument(algorithm, settings), threads: settings.threads, fairness },
    ...judgePath(model, stem, moves.slice(stem.length), fairness),
    threads: range(settings.threads).map((thread) => threadName(model.program, thread)),
    initial: valuesOf(model, model.initial),
    steps,
    loopStart,
    ...(algorithm.path !== undefined && { name: algorithm.name }),
    ...(algorithm.source && { source: sourceOf(model, steps) }),
  };
}

function sourceOf(model: ThreadModel, steps: ReplayedStep[]): Replay['source'] {
  const start = nextPlaces(model, model.initial);
  const places = [...start, ...steps.flatMap(({ next = [] }) => next)];
  const files = [...new Set(places.flatMap((place) => place?.file ?? []))];
  return { files: Object.fromEntries(files.map((file) => [file, model.algorithm.source?.textOf(file) ?? ''])), start };
}

export function follow(model: ThreadModel, script: ScriptedStep[]): Move[] {
  let from = model.initial;
  return script.map((step, index) => {
    const { thread, where } = step;
    const { threads } = model.settings;
    if (thread >= threads) throw new InputError(`${where}: there is no t${thread} among ${counted(threads, 'thread')}`);
    const label = labelOf(model, from, step);
    const move = label === undefined ? undefined : model.step(from, label);
    if (move === undefined) {
      const reason = obstacleTo(step, model.phase(from, thread));
      throw new InputError(`${where}: step ${index + 1} cannot be taken, because t${thread} ${reason} by then`);
    }
    from = move.to;
    return move;
  });
}

function labelOf(model: ThreadModel, state: Int32Array, { thread, action, word }: ScriptedStep): number | undefined {
  if (action !== 'flush') return action === 'crash' ? thread | Label.crashes : thread;
  const cell = model.interpreter
    .flushable(model.memoryOf(state), thread)
    .find((candidate) => word === undefined || model.machine.cells[candidate].name === word);
  return cell === undefined ? undefined : flushLabel(thread, cell);
}

function obstacleTo({ action, word }: ScriptedStep, phase: number): string {
  if (action === 'flush') return `has no store${word === undefined ? '' : ` to ${word}`} at the front of a buffer`;
  if (phase === Phase.done) return 'has finished';
  return action === 'crash' && phase === Phase.idle ? 'is idle' : 'is blocked';
}
