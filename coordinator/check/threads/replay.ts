import { range } from '../../../node/memory/core/memory.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted } from '../../../shared/util/format.ts';
import type { PropertyName } from '../../../shared/verdict.ts';
import {
  type ScriptedStep,
  settingsDocument,
  type ThreadScenario,
  threadName,
} from '../../scenario/thread-settings.ts';
import { modelOf } from './check.ts';
import { valuesOf, wordsOfStep } from './counterexample-text.ts';
import { judgePath } from './judge-path.ts';
import { Label, Phase, type ThreadModel } from './model.ts';
import { type Move, propertiesOf } from './properties.ts';
import type { ThreadReplayResult } from './replay-result.ts';

type Replay = Omit<ThreadReplayResult, 'out'>;

export function replay({ algorithm, sizes, fairness, steps, loop, expect }: ThreadScenario): Replay {
  const script = [...steps, ...loop];
  const model = modelOf(algorithm, { ...sizes, crashes: script.filter(({ crashes }) => crashes).length });
  const threads = range(model.settings.threads);
  const moves = follow(model, script);
  const { properties, explanation } = judgePath(
    model,
    moves.slice(0, steps.length),
    moves.slice(steps.length),
    fairness,
  );
  for (const property of Object.keys(expect) as PropertyName[]) {
    if (!propertiesOf(model).includes(property))
      throw new InputError(`expect: ${algorithm.name} is not judged on ${property}`);
    if (properties[property] !== undefined) continue;
    properties[property] = 'unknown';
    explanation.push(`The steps end while threads can still move, so they show nothing about ${property}.`);
  }
  return {
    format: 1,
    scenario: { version: 1, ...settingsDocument(algorithm, model.settings), threads: threads.length, fairness, expect },
    properties,
    explanation,
    threads: threads.map((thread) => threadName(model.program, thread)),
    initial: valuesOf(model, model.initial),
    steps: moves.map(({ from, label, to }) => ({
      thread: label & Label.thread,
      words: wordsOfStep(model, from, label & Label.thread, (label & Label.crashes) !== 0),
      values: valuesOf(model, to),
      inside: threads.filter((thread) => model.phase(to, thread) === Phase.inside),
    })),
    loopStart: loop.length > 0 ? steps.length : null,
  };
}

function follow(model: ThreadModel, script: ScriptedStep[]): Move[] {
  let from = model.initial;
  return script.map(({ thread, crashes, where }, index) => {
    const { threads } = model.settings;
    if (thread >= threads) throw new InputError(`${where}: there is no t${thread} among ${counted(threads, 'thread')}`);
    const step = model.step(from, thread, crashes);
    if (step === undefined) {
      const reason = model.phase(from, thread) === Phase.done ? 'has finished' : crashes ? 'is idle' : 'is blocked';
      throw new InputError(`${where}: step ${index + 1} cannot be taken, because t${thread} ${reason} by then`);
    }
    const move = { from, ...step };
    from = step.to;
    return move;
  });
}
