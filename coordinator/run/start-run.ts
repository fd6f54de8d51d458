// Starts a run: the engine runs the scenario, and the judge turns its trace into a result.

import type { LoadedProtocol } from '../../shared/protocols/loaded-protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { isAutomaticLoad, planOf } from '../../shared/scenario/plan.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { type RecordEvent, type TraceHeader, traceFormat } from '../../shared/trace/events.ts';
import type { TraceSink } from '../../shared/trace/recorder.ts';
import { Recorder } from '../../shared/trace/recorder.ts';
import type { Engine, EngineSetup } from '../engines/core/engine.ts';
import { FencedCounter } from '../engines/core/fenced-counter.ts';
import { Judge } from '../judge/judge.ts';
import type { RunResult } from '../judge/result.ts';
import { blameFaults } from './blame.ts';
import type { LoadDriver } from './controller/load-driver.ts';
import { RunContext } from './controller/run-context.ts';
import { RunController } from './controller/run-controller.ts';
import { formulaOf } from './cost-formula.ts';
import { HeavyLoadDriver } from './drivers/heavy-load-driver.ts';
import { LightLoadDriver } from './drivers/light-load-driver.ts';
import { ScriptedDriver } from './drivers/scripted-driver.ts';

export interface StartOptions {
  /** The run's folder, for the nodes' own files. Only `sim` can do without one. */
  out?: string | null;
  /** Where the trace is kept, if anywhere. */
  sink?: TraceSink;
  /** Ends the run early, with the result so far. */
  signal?: AbortSignal;
  /** Sees every event, just after the judge. */
  watch?: RecordEvent;
  /** Tells the user what the engine is waiting for. */
  notify?(text: string): void;
  /** With false, a broken simulation is not repeated to find which of its faults are to blame. */
  blame?: boolean;
  /** Traces the timers of an untimed protocol too. */
  traceTimers?: boolean;
  /** Replaces the scenario's load. */
  createDriver?(controller: RunController): LoadDriver;
  createEngine(setup: EngineSetup): Engine | Promise<Engine>;
}

export interface Run {
  controller: RunController;
  judge: Judge;
  /** Resolves when the run has ended and every node is gone. */
  result: Promise<RunResult>;
}

const flushMs = 200;

/** Resolves once the nodes are linked and the workload has begun. */
export async function startRun(experiment: Experiment, options: StartOptions): Promise<Run> {
  const { scenario, protocol } = experiment;
  const { out = null, sink = null, signal, notify = () => {} } = options;
  const plan = { ...planOf(scenario), ...(options.traceTimers && { traceTimers: true }) };
  const header = headerOf(scenario, protocol);
  const judge = new Judge(header, {
    plan,
    warnings: protocol.warnings,
    onMultiplying: (text) => controller.failed(text),
  });
  let diskError: Error | undefined;
  const recorder = new Recorder(judge, sink, options.watch, (error) => {
    diskError = error;
    controller.failed(error.message);
  });
  const counter = new FencedCounter(plan.fencing);
  const setup: EngineSetup = {
    ...experiment,
    plan,
    notify,
    out,
    recorder,
    counter,
    signal,
    // The controller needs the engine first, so it is reached only when there is something to tell.
    listener: {
      report: (node, report) => controller.report(node, report),
      up: (node, incarnation, pid) => controller.up(node, incarnation, pid),
      down: (node, detail) => controller.down(node, detail),
      failed: (message, livelock) => controller.failed(message, livelock),
    },
  };
  let controller: RunController;
  let engine: Engine;
  let pids: (number | null)[];
  try {
    engine = await options.createEngine(setup);
    const createDriver = options.createDriver ?? ((made: RunController) => driverOf(made, protocol));
    controller = new RunController(new RunContext(plan, engine, recorder, judge), protocol, counter, createDriver);
    pids = await engine.launch();
  } catch (error) {
    recorder.close();
    throw error;
  }

  const complete = async (): Promise<RunResult> => {
    const interrupt = (): void => controller.end('interrupted');
    // Simulated traces are cut into records by size alone, so that they repeat byte for byte.
    const flushing = plan.engine === 'sim' ? undefined : setInterval(() => recorder.flush(), flushMs);
    signal?.addEventListener('abort', interrupt);
    try {
      controller.begin(pids);
      if (signal?.aborted) interrupt();
      await engine.run();
      controller.conclude();
    } finally {
      signal?.removeEventListener('abort', interrupt);
      clearInterval(flushing);
      recorder.close();
    }
    if (diskError) throw diskError;
    const result = judge.result(out);
    if (plan.engine !== 'sim' || options.blame === false || options.createDriver || plan.steps) return result;
    const blames = await blameFaults(result, judge.events, (faults, maxEvents) =>
      rerun({ ...experiment, scenario: { ...scenario, faults }, work: null }, options, maxEvents),
    );
    return signal?.aborted || Object.keys(blames).length === 0 ? result : judge.result(out, blames);
  };
  return { controller, judge, result: complete() };
}

async function rerun(
  experiment: Experiment,
  { createEngine, signal }: StartOptions,
  maxEvents: number,
): Promise<RunResult> {
  let events = 0;
  let run: Run | undefined;
  const watch = (): void => void (++events >= maxEvents && run?.controller.end('interrupted'));
  run = await startRun(experiment, { createEngine, signal, watch, blame: false });
  return run.result;
}

export function headerOf(scenario: Scenario, protocol: LoadedProtocol): TraceHeader {
  const { name, timed, client } = protocol;
  const formula = formulaOf(protocol, scenario);
  return {
    format: traceFormat,
    scenario,
    protocol: { name, formula, ...(timed && { timed }), ...(client && { client: true }) },
  };
}

function driverOf(controller: RunController, protocol: LoadedProtocol): LoadDriver {
  const { steps, load } = controller.context.plan;
  if (steps !== undefined) return new ScriptedDriver(controller, steps, protocol);
  return isAutomaticLoad(load) ? new HeavyLoadDriver(controller) : new LightLoadDriver(controller);
}
