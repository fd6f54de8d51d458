import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { parseStep } from '../../../shared/scenario/steps.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { nodeName } from '../../../shared/util/format.ts';
import { isMapping } from '../../../shared/util/value-readers.ts';
import { propertyNames } from '../../../shared/verdict.ts';
import type { CheckHooks } from '../dispatch/check-target.ts';
import { type Budgets, formatTime, noFaults, type ProtocolBounds } from '../messages/bounds.ts';
import type { ProtocolCheckOptions } from '../messages/check.ts';
import { describeEvent, describeMessage, type Places, sentencesOf, show } from '../messages/counterexample-text.ts';
import { replayFresh } from '../messages/fresh-replay.ts';
import { scenarioOf } from '../messages/judge-search.ts';
import { livenessConditionsOf } from '../messages/liveness.ts';
import { MessageModel, maxEntries } from '../messages/model.ts';
import { type HandlerCall, passesTime } from '../messages/path.ts';
import { SafetyWatch } from '../messages/safety.ts';
import { TimedSearch } from '../messages/timed-search.ts';
import { findLivenessViolations } from '../search/liveness-conditions.ts';
import type { Transition } from '../search/model.ts';
import { search } from '../search/search.ts';
import { type NextStep, ProtocolRun } from './protocol-run.ts';
import {
  type ActorState,
  cannotTake,
  nothingFound,
  type PossibleStep,
  type RunPosition,
  type SearchOutcome,
  type Stepper,
  type StepperOptions,
  statesFromHere,
} from './stepper.ts';

/** More than a person will use. */
const manyFaults: Budgets = { drop: 100, duplicate: 100, crash: 100, restart: 100 };
const faultKinds = ['drop', 'duplicate', 'crash', 'pause'];
/** A search of this many states meets the timers that the tick must divide. */
const statesForTick = 3000;
const handlers = { start: 'init', request: 'request', exit: 'release', timer: 'timer', receive: 'receive' };

export class ProtocolStepper implements Stepper {
  private readonly model: MessageModel;

  static async create(
    protocol: LoadedProtocol,
    options: ProtocolCheckOptions & StepperOptions,
  ): Promise<ProtocolStepper> {
    const { nodes = 3, entries = 'forever', links = 'fifo', faults = noFaults, recovery = 'none' } = options;
    const { fairness = 'weak', params, askers, time: { maxDelayMs, ...otherTimes } = {} } = options;
    const bounds: ProtocolBounds = { nodes, entries, links, faults, recovery, fairness, params, askers };
    if (maxDelayMs !== undefined) {
      const [timedSearch, time] = [new TimedSearch(protocol), { ...otherTimes, maxDelayMs }];
      await timedSearch.judge({ ...bounds, entries: 1, retries: 1 }, time, { maxStates: statesForTick });
      bounds.time = { ...time, tickMs: timedSearch.tickFor(time) };
    } else if (protocol.timed) {
      throw new InputError(`${protocol.name} rests on clocks, so it needs a longest delay of a message, such as 10ms`);
    }
    return new ProtocolStepper(protocol, bounds, options);
  }

  private constructor(
    private readonly protocol: LoadedProtocol,
    private readonly bounds: ProtocolBounds,
    private readonly options: ProtocolCheckOptions & StepperOptions,
  ) {
    this.model = this.modelWith(options.anyFault ? { faults: manyFaults } : {});
  }

  async positionAfter(steps: string[]): Promise<RunPosition> {
    const { model } = this;
    const run = new ProtocolRun(model);
    const impossible = steps.findIndex((step) => !run.take(step));
    const count = impossible < 0 ? steps.length : impossible;
    const { violations, loopStart } = run.judge();
    const violated = propertyNames.filter((name) => violations.has(name));
    const path = run.path(loopStart);
    const places = await replayFresh(model, path);
    const { stem, loop } = sentencesOf(model, path, places);
    // Ticks have no sentences, but each is a step that the user can undo.
    const sentences = [...stem, ...loop];
    const events = [...path.stem, ...path.loop];
    const taken = steps.slice(0, count).map((step) => {
      const parsed = parseStep(step);
      return parsed.kind === 'wait' ? `${formatTime(parsed.for)} pass` : (sentences.shift() as string);
    });
    const lastCall = events.at(-1)?.call;
    return {
      taken,
      problem: run.failure ?? (impossible < 0 ? undefined : cannotTake(impossible)),
      possible: run.next.map((next) => describeNext(run, next)),
      actors: model.nodes.map((node) => actorOf(run, node, lastCall?.node === node ? lastCall : undefined, places)),
      violated,
      explanation: violated.map((name) => `${name}: ${violations.get(name)}`),
      loopStart: loopStart === null ? null : stepsBefore(steps, loopStart, model),
      scenario: scenarioOf(model, path, violated[0], this.options.source),
      network: {
        inFlight: messagesIn(run).map((message) => {
          const { from, to } = model.network.messages[message];
          return `${nodeName(from)} → ${nodeName(to)}: ${describeMessage(model, message)}`;
        }),
        time: model.time && formatTime(events.at(-1)?.atMs ?? 0),
        regenerated: events.flatMap(({ call }) => call?.transition.regenerated ?? []),
      },
    };
  }

  /** The settings bound the whole run, but they stretch to cover the steps that have been taken. */
  async searchFrom(steps: string[], hooks: CheckHooks): Promise<SearchOutcome> {
    const { bounds, options, protocol } = this;
    const parsed = steps.map(parseStep);
    const used = (kind: string, node?: number): number =>
      parsed.filter((step) => step.kind === kind && (node === undefined || Object(step).node === node)).length;
    const budgets = Object.entries(bounds.faults).map(([kind, most]) => [kind, Math.max(most, used(kind))]);
    const requests = Math.max(bounds.time ? 1 : 2, ...this.model.nodes.map((node) => used('request', node)));
    const entries = options.entries ?? Math.min(maxEntries, requests);
    const model = this.modelWith({ faults: Object.fromEntries(budgets), entries });
    const run = new ProtocolRun(model);
    const impossible = steps.findIndex((step) => !run.take(step));
    if (impossible >= 0) throw new InputError(cannotTake(impossible));

    const safety = new SafetyWatch(model);
    const found = await search(
      { initial: run.end, expand: model.expand.bind(model), actorOf: model.actorOf.bind(model) },
      {
        ...hooks,
        maxStates: options.maxStates ?? statesFromHere,
        repeat: protocol.repeat,
        enough: (graph) => {
          safety.scan(graph);
          return safety.violations.size > 0;
        },
      },
    );
    const { graph, end } = found;
    safety.scan(graph);
    const [target = end.reason === 'failed' ? end.state : undefined] = safety.violations.values();
    let further: Transition[] | undefined = target === undefined ? undefined : graph.pathTo(target);
    if (further === undefined) {
      if (safety.failure !== undefined) return { sentence: safety.failure };
      if (model.time?.clocks.hasRounded) return { sentence: 'Some timers are due between two ticks, so use Check.' };
      const conditions = livenessConditionsOf(model, model.time !== undefined);
      const [first] = (await findLivenessViolations(graph, conditions, bounds.fairness, hooks.signal)).values();
      further = first && [...first.lasso.stem, ...first.lasso.loop];
    }
    if (further === undefined) return nothingFound(found, hooks.signal);
    return { steps: [...steps, ...further.map(({ label }) => run.takeIf((next) => next.label === label) as string)] };
  }

  stepsOf(scenario: object): string[] {
    const { steps } = scenario as { steps: string[] };
    return steps.filter((step) => {
      const parsed = parseStep(step);
      return parsed.kind === 'wait' ? parsed.for > 0 : !['clocks', 'random', 'loop'].includes(parsed.kind);
    });
  }

  /** Rounding timers inward offers only steps that real clocks allow. */
  private modelWith(changes: Partial<ProtocolBounds>): MessageModel {
    return new MessageModel(this.protocol, { ...this.bounds, ...changes }, { rounding: 'inward' });
  }
}

/** How many of the steps lie before this many moves of the model. One wait may be several moves. */
function stepsBefore(steps: string[], moves: number, { bounds }: MessageModel): number {
  let count = 0;
  for (let left = moves; left > 0; count++) {
    const step = parseStep(steps[count]);
    left -= step.kind === 'wait' ? Math.round(step.for / (bounds.time?.tickMs ?? step.for)) : 1;
  }
  return count;
}

/** Link by link. On each link, the oldest comes first. */
function messagesIn({ sent }: ProtocolRun): number[] {
  return sent.key.split(',').filter(Boolean).map(Number);
}

function describeNext({ model, sent }: ProtocolRun, { step, event }: NextStep): PossibleStep {
  const { kind, subject, call } = event;
  if (passesTime(event)) return { step, actor: -1, words: `${formatTime(event.atMs)} pass`, isFault: false };
  const actor = kind === 'drop' ? model.network.messages[subject].to : (call?.node ?? subject);
  const sentence = describeEvent(model, event, sent).replace(/^n\d+(?:'s)? /, '');
  const words = sentence.replace(/\b(LOST|CRASHES|RESTARTS|DUPLICATE|PAUSED|OVERTAKING)\b/g, (word) =>
    word.toLowerCase(),
  );
  return { step, actor, words, isFault: faultKinds.includes(kind) };
}

function actorOf({ model, end }: ProtocolRun, node: number, call: HandlerCall | undefined, places: Places): ActorState {
  const { transitions } = model;
  const { variables } = transitions.view(model.localNumber(end, node));
  const fields = Object.entries(isMapping(variables) ? variables : variables === null ? {} : { state: variables });
  const phase = model.phase(end, node);
  const { sends = [], entry } = (call && places.get(call)) ?? {};
  return {
    name: nodeName(node),
    status: phase === 'dead' ? 'crashed' : model.time?.paused(end) === node ? 'paused' : phase,
    variables: Object.fromEntries(fields.map(([name, value]) => [name, show(value)])),
    places: [...new Set([...sends, entry])].flatMap((place) => {
      const [, file, line] = /^(.*):(\d+)$/.exec(place ?? '') ?? [];
      return file === undefined ? [] : { file, line: Number(line) };
    }),
    handler: call && handlers[transitions.eventOf(call.input).kind],
  };
}
