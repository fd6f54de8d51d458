// Scenario → engine → trace → judge → result, for every command that runs a cluster.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Protocol } from '../shared/protocols/protocol.ts';
import { planOf } from '../shared/scenario/plan.ts';
import type { Scenario } from '../shared/scenario/scenario.ts';
import { type RecordEvent, type TraceHeader, traceFormat } from '../shared/trace/events.ts';
import type { Conductor } from './director/conductor.ts';
import { Counter } from './director/counter.ts';
import { Director } from './director/director.ts';
import { HeavyLoad } from './director/heavy-load.ts';
import { LightLoad } from './director/light-load.ts';
import { Replay } from './director/replay.ts';
import { Stage } from './director/stage.ts';
import { createEngine } from './engines/catalogue.ts';
import type { Engine, EngineSetup } from './engines/engine.ts';
import { formulaOf } from './formula.ts';
import { Judge } from './judge/judge.ts';
import type { RunResult } from './judge/result.ts';
import type { Experiment } from './scenario/resolve.ts';
import { runFiles, saveJson } from './store/folder.ts';
import { Recorder } from './store/recorder.ts';
import { type TraceLimit, TraceWriter } from './store/trace-file.ts';

export interface RunOptions {
  /** An existing folder. With null nothing is saved, which only `sim` can do. */
  out: string | null;
  /** Ends the run early, with the result so far. */
  signal?: AbortSignal;
  /** Sees every event, just after the judge. */
  watch?: RecordEvent;
  /** Ends the saved trace at about this size, and calls `reached`. The judge goes on. */
  traceLimit?: TraceLimit;
  /** Replaces the scenario's load. */
  conduct?(director: Director): Conductor;
  /** Replaces the scenario's engine. */
  createEngine?(setup: EngineSetup): Engine;
}

export interface Run {
  director: Director;
  judge: Judge;
  /** Resolves when the run has ended, every node is gone and the results are saved. */
  result: Promise<RunResult>;
}

const flushMs = 200;

export async function runExperiment(experiment: Experiment, options: RunOptions): Promise<RunResult> {
  return (await startRun(experiment, options)).result;
}

/** Resolves once the nodes are linked and the workload has begun. */
export async function startRun({ scenario, protocol, work }: Experiment, options: RunOptions): Promise<Run> {
  const { out, signal } = options;
  const plan = planOf(scenario);
  const header = headerOf(scenario, protocol);
  const judge = new Judge(header);
  let diskError: Error | undefined;
  const writer = out === null ? null : new TraceWriter(out, header, options.traceLimit);
  const recorder = new Recorder(judge, writer, options.watch, (error) => {
    diskError = error;
    director.failed(error.message);
  });
  const counter = new Counter(plan.fencing);
  const setup: EngineSetup = {
    plan,
    protocol,
    work,
    out,
    recorder,
    counter,
    signal,
    // The director needs the engine first, so it is reached only when there is something to tell.
    listener: {
      report: (node, report) => director.report(node, report),
      up: (node, incarnation, pid) => director.up(node, incarnation, pid),
      down: (node, detail) => director.down(node, detail),
      failed: (message) => director.failed(message),
    },
  };
  let director: Director;
  let engine: Engine;
  let pids: (number | null)[];
  try {
    engine = await (options.createEngine ?? createEngine)(setup);
    const conduct = options.conduct ?? conductorOf;
    director = new Director(new Stage(plan, engine, recorder), protocol.circulates ?? false, counter, conduct);
    pids = await engine.launch();
  } catch (error) {
    // Nothing ran, so the folder stays free for the next try.
    recorder.close();
    if (out !== null) rmSync(join(out, runFiles.trace), { force: true });
    throw error;
  }

  const complete = async (): Promise<RunResult> => {
    const interrupt = (): void => director.end('interrupted');
    // Simulated traces are cut into records by size alone, so that they repeat byte for byte.
    const flushing = plan.engine === 'sim' ? undefined : setInterval(() => recorder.flush(), flushMs);
    signal?.addEventListener('abort', interrupt);
    try {
      director.begin(pids);
      if (signal?.aborted) interrupt();
      await engine.run();
      director.conclude();
    } finally {
      signal?.removeEventListener('abort', interrupt);
      clearInterval(flushing);
      recorder.close();
    }
    if (diskError) throw diskError;
    const result = judge.result(out);
    if (out !== null) {
      saveJson(join(out, runFiles.result), result);
      saveJson(join(out, runFiles.replay), scenario);
    }
    return result;
  };
  return { director, judge, result: complete() };
}

export function headerOf(scenario: Scenario, protocol: Protocol): TraceHeader {
  return { format: traceFormat, scenario, protocol: { name: protocol.name, formula: formulaOf(protocol, scenario) } };
}

function conductorOf(director: Director): Conductor {
  const { steps, load } = director.stage.plan;
  if (steps !== undefined) return new Replay(director, steps);
  return load === 'heavy' ? new HeavyLoad(director) : new LightLoad(director);
}
