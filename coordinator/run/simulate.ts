// A run in the simulator. It needs no files, so it also works in a browser.

import type { Experiment } from '../../shared/scenario/experiment.ts';
import { SimEngine } from '../engines/sim/sim-engine.ts';
import type { RunResult } from '../judge/result.ts';
import type { Run, StartOptions } from './start-run.ts';
import { startRun } from './start-run.ts';

export type SimulationOptions = Omit<StartOptions, 'createEngine' | 'out'>;

export function startSimulation(experiment: Experiment, options: SimulationOptions = {}): Promise<Run> {
  return startRun(experiment, { ...options, createEngine: (setup) => new SimEngine(setup) });
}

export async function simulate(experiment: Experiment, options: SimulationOptions = {}): Promise<RunResult> {
  return (await startSimulation(experiment, options)).result;
}
