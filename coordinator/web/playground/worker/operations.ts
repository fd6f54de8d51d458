// What the worker does for the page. Each request names its code and its steps, so none depends on an earlier one.

import { findBuiltInProtocol } from '../../../../shared/protocols/catalogue.ts';
import { scenarioKeys } from '../../../../shared/scenario/keys.ts';
import { InputError, NoVerdictError } from '../../../../shared/util/errors.ts';
import { located } from '../../../../shared/util/value-readers.ts';
import { counterexamplesOf } from '../../../check/check-result.ts';
import {
  type CheckHooks,
  type CheckSettings,
  type CheckTarget,
  checkTarget,
} from '../../../check/dispatch/check-target.ts';
import { createStepper } from '../../../check/stepping/create-stepper.ts';
import { type ActorState, randomSteps, type Stepper } from '../../../check/stepping/stepper.ts';
import { formatCounterexample } from '../../../store/counterexample-yaml.ts';
import { propertyInWords } from '../../property-words.ts';
import type { Fields } from '../library.ts';
import type {
  CheckView,
  CodeInfo,
  JobProgress,
  LineMark,
  Operation,
  Operations,
  SchedulerView,
  Subject,
} from '../requests.ts';
import { type LoadedCode, loadCode } from './load.ts';
import { listOf, reportOfSteps, scenarioFrom, simulatedReport } from './simulation.ts';

export interface JobContext {
  signal: AbortSignal;
  onProgress(progress: JobProgress): void;
}

type Handlers = {
  [Name in Operation]: (
    job: JobContext,
    ...args: Parameters<Operations[Name]>
  ) => Promise<ReturnType<Operations[Name]>>;
};

const randomScheduleLength = 60;
const usualNodes = 3;

export const operations: Handlers = {
  async view(_job, subject, steps, anyFault) {
    const info = infoOf((await codeOf(subject)).target, subject.file.text);
    try {
      return { info, position: await viewOf(subject, steps, anyFault) };
    } catch (error) {
      if (error instanceof InputError || error instanceof NoVerdictError) return { info, error: error.message };
      throw error;
    }
  },

  async searchFrom(job, subject, steps, anyFault) {
    const outcome = await (await stepperOf(subject, anyFault)).searchFrom(steps, hooksOf(job));
    return outcome.steps?.length === steps.length
      ? { sentence: 'These steps lead to a violation or a failure already.' }
      : outcome;
  },

  async check(job, subject) {
    // An unchanged built-in protocol needs none of the guards for users' code, which cost time.
    const protocol = findBuiltInProtocol(subject.builtIn ?? '');
    const target: CheckTarget = protocol ? { protocol } : (await codeOf(subject)).target;
    const startMs = performance.now();
    const report = await checkTarget(target, settingsOf(subject), hooksOf(job));
    const elapsedMs = performance.now() - startMs;
    const { bounds, properties, states, explanation, failure, findings } = report;
    const counterexamples: CheckView['counterexamples'] = [];
    for (const { property, rule, stem, loop, scenario } of counterexamplesOf(report)) {
      const { nodes = usualNodes } = scenario as { nodes?: number };
      const settings: Fields =
        nodes === Number(subject.settings.nodes || usualNodes) || 'algorithm' in target ? {} : { nodes: `${nodes}` };
      const broken = property && propertyInWords(property);
      const title = broken ? `How to break ${broken}${rule ? ` (${rule})` : ''}` : 'The steps to the failure';
      const steps = (await stepperOf(subject, true)).stepsOf(scenario);
      counterexamples.push({ title, stem, loop, steps, settings });
    }
    return {
      bounds,
      properties,
      states,
      elapsedMs,
      explanation,
      failure,
      notes: findings?.lines ?? [],
      counterexamples,
    };
  },

  async simulate({ signal, onProgress }, subject, fields) {
    const { target } = await codeOf(subject);
    if ('algorithm' in target) {
      const seed = located('seed', () => scenarioKeys.seed.read(fields.seed || 1));
      const steps = await randomSteps(await stepperOf(subject, false), seed, randomScheduleLength);
      const view = await viewOf(subject, steps, false);
      return { steps, view, failure: view.problem };
    }
    const { nodes = '', params = '' } = subject.settings;
    const scenario = scenarioFrom(target.protocol, { ...fields, nodes, params });
    const run = await simulatedReport(target.protocol, scenario, {
      signal,
      onEvents: (events) => onProgress({ events }),
    });
    const { properties, explanation } = run.result;
    return { run, failure: Object.values(properties).includes('unknown') ? explanation.join('\n') : undefined };
  },
};

/** Remembers the last result, since the same code and settings come again with each step. */
function cached<Args extends unknown[], Value>(
  keyOf: (...args: Args) => unknown,
  make: (...args: Args) => Value,
): (...args: Args) => Value {
  let last: { key: string; value: Value } | undefined;
  return (...args) => {
    const key = JSON.stringify(keyOf(...args));
    if (last?.key !== key) last = { key, value: make(...args) };
    return last.value;
  };
}

const codeOf = cached(({ file, builtIn }: Subject) => [file, builtIn], loadCode);

const stepperOf = cached(
  (subject: Subject, anyFault: boolean) => [subject, anyFault],
  async (subject, anyFault): Promise<Stepper> =>
    createStepper((await codeOf(subject)).target, settingsOf(subject), { anyFault }),
);

function settingsOf({ settings }: Subject): CheckSettings {
  const given = Object.entries(settings).filter(([, text]) => text.trim() !== '');
  return Object.fromEntries(given.map(([key, text]) => [key, key === 'params' ? listOf(text) : text.trim()]));
}

function hooksOf({ signal, onProgress }: JobContext): CheckHooks {
  return { signal, onProgress: ({ states }) => onProgress({ states }) };
}

function infoOf(target: CheckTarget, text: string): CodeInfo {
  const blank = { usesTime: false, isLock: false, hasParams: false, disciplines: [], warnings: [] };
  if ('algorithm' in target) {
    const { kind, disciplines = [] } = target.algorithm;
    return { ...blank, kind: 'threads', isLock: kind === 'lock', disciplines };
  }
  const { timed = false, params, warnings = [] } = target.protocol;
  return {
    ...blank,
    kind: 'protocol',
    usesTime: timed || /\bnow\(|\bDate\b/.test(text),
    hasParams: params !== undefined,
    warnings,
  };
}

async function viewOf(subject: Subject, steps: string[], anyFault: boolean): Promise<SchedulerView> {
  const { target, lineOfHandler } = await codeOf(subject);
  const { scenario, ...position } = await (await stepperOf(subject, anyFault)).positionAfter(steps);
  const marks = position.actors.flatMap((actor, number) => marksOf(actor, number, lineOfHandler));
  const run =
    'protocol' in target && position.taken.length > 0 ? await reportOfSteps(target.protocol, scenario) : undefined;
  return { ...position, marks, scenarioText: formatCounterexample({ stem: position.taken, loop: [], scenario }), run };
}

/** A thread that is idle or inside runs no line of a built-in lock, so it is marked at the method that it calls next. */
const nextMethods: Record<string, string | undefined> = { idle: 'lock', inside: 'unlock' };

function marksOf(
  { name, status, places, handler }: ActorState,
  actor: number,
  lineOf: LoadedCode['lineOfHandler'],
): LineMark[] {
  const own = places.map(({ line }) => ({ line, actor, label: name }));
  const method = handler ?? (own.length === 0 ? nextMethods[status] : undefined);
  const line = method === undefined ? undefined : lineOf?.(method);
  if (line === undefined || own.some((mark) => mark.line === line)) return own;
  return [{ line, actor, label: handler === undefined ? name : `${name} ran this` }, ...own];
}
