// `run` on a scenario of threads: takes its steps on the algorithm's own code, and judges what happens.
import { join } from 'node:path';
import { range } from '../../../node/memory/memory.ts';
import { InputError } from '../../../shared/errors.ts';
import { exitStatusOf, type PropertyName } from '../../../shared/verdict.ts';
import { counted } from '../../../shared/words.ts';
import { print, printJson } from '../../cli/output.ts';
import { formatTable } from '../../report/table.ts';
import { formatProperties, paint, printable } from '../../report/text.ts';
import type { Settings } from '../../scenario/settings.ts';
import { createOutFolder, runFiles, saveJson } from '../../store/folder.ts';
import { settingsDocument, threadName } from '../../threads/settings.ts';
import { modelOf } from './check.ts';
import { judgeRun } from './judge-run.ts';
import { Label, Phase, type ThreadModel } from './model.ts';
import { type Move, propertiesOf } from './properties.ts';
import type { ThreadReplayResult } from './replay-result.ts';
import { readThreadScenario, type ScriptedStep, type ThreadScenario } from './scenario.ts';
import { valuesOf, wordsOfStep } from './story.ts';

type Replay = Omit<ThreadReplayResult, 'out'>;

/** Gives the exit status. */
export function runThreadScenario(sources: Settings[], flags: { out?: string; json?: boolean }): number {
  const scenario = readThreadScenario(sources);
  const replayed = replay(scenario);
  const result: ThreadReplayResult = { ...replayed, out: createOutFolder(flags.out, scenario.algorithm.name) };
  saveJson(join(result.out, runFiles.result), result);
  const status = exitStatusOf(result.properties, scenario.expect);
  if (flags.json) printJson(result);
  else print(formatReplay(result, Object.keys(scenario.expect).length > 0 ? status === 0 : undefined));
  return status;
}

export function replay({ algorithm, sizes, fairness, steps, loop, expect }: ThreadScenario): Replay {
  const script = [...steps, ...loop];
  const model = modelOf(algorithm, { ...sizes, crashes: script.filter(({ crashes }) => crashes).length });
  const threads = range(model.settings.threads);
  const moves = follow(model, script);
  const { properties, explanation } = judgeRun(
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

function formatReplay(result: ThreadReplayResult, expectationMet: boolean | undefined): string {
  const { scenario, threads, initial, steps, loopStart, properties, explanation, out } = result;
  const assignments = (values: typeof initial, before: typeof initial = {}): string =>
    Object.entries(values)
      .flatMap(([name, value]) => (value === before[name] ? [] : [`${name} = ${value}`]))
      .join(', ');
  const rows = steps.map(({ thread, words, values }, index) => [
    `${index + 1}.`,
    `${threads[thread]} ${words}`,
    assignments(values, steps[index - 1]?.values ?? initial),
  ]);
  if (loopStart !== null) rows.splice(loopStart, 0, ['', paint.dim('and then, again and again:'), '']);
  const expectation = expectationMet === undefined ? '' : ` (${expectationMet ? 'as' : 'NOT as'} expected)`;
  return [
    `${paint.bold(scenario.algorithm)}: ${counted(threads.length, 'thread')}, starting from ${assignments(initial)}`,
    formatTable([{ title: '', align: 'right' }, { title: 'step' }, { title: 'changes' }], rows),
    [`In this run: ${formatProperties(properties) || 'nothing to judge yet'}${expectation}`, ...explanation].join('\n'),
    `Saved in ${printable(out)}`,
  ].join('\n\n');
}
