// Scenario → engine → trace → judge → result, for every command that runs a cluster.

import type { Protocol } from '../../shared/protocols/protocol.ts';
import type { Experiment } from '../../shared/scenario/experiment.ts';
import { planOf } from '../../shared/scenario/plan.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { type RecordEvent, type TraceHeader, traceFormat } from '../../shared/trace/events.ts';
import type { TraceSink } from '../../shared/trace/recorder.ts';
import { Recorder } from '../../shared/trace/recorder.ts';
import type { Engine, EngineSetup } from '../engines/core/engine.ts';
import { FencedCounter } from '../engines/core/fenced-counter.ts';
import { Judge } from '../judge/judge.ts';
import type { RunResult } from '../judge/result.ts';
import type { LoadDriver } from './controller/load-driver.ts';
import { RunContext } from './controller/run-context.ts';
import { RunController } from './controller/run-controller.ts';
import { HeavyLoadDriver } from './drivers/heavy-load-driver.ts';
import { LightLoadDriver } from './drivers/light-load-driver.ts';
import { ScriptedDriver } from './drivers/scripted-driver.ts';
import { formulaOf } from './formula.ts';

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
  const plan = planOf(scenario);
  const header = headerOf(scenario, protocol);
  const judge = new Judge(header);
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
      failed: (message) => controller.failed(message),
    },
  };
  let controller: RunController;
  let engine: Engine;
  let pids: (number | null)[];
  try {
    engine = await options.createEngine(setup);
    const createDriver = options.createDriver ?? driverOf;
    controller = new RunController(
      new RunContext(plan, engine, recorder, judge),
      protocol.circulates ?? false,
      counter,
      createDriver,
    );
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
    return judge.result(out);
  };
  return { controller, judge, result: complete() };
}

export function headerOf(scenario: Scenario, protocol: Protocol): TraceHeader {
  return { format: traceFormat, scenario, protocol: { name: protocol.name, formula: formulaOf(protocol, scenario) } };
}

function driverOf(controller: RunController): LoadDriver {
  const { steps, load } = controller.context.plan;
  if (steps !== undefined) return new ScriptedDriver(controller, steps);
  return load === 'heavy' ? new HeavyLoadDriver(controller) : new LightLoadDriver(controller);
}
