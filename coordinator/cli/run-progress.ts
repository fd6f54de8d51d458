import { formatCount } from '../../shared/words.ts';
import type { RunResult } from '../judge/result.ts';
import { type RunOptions, startRun } from '../run.ts';
import type { Experiment } from '../scenario/resolve.ts';
import { ProgressLine } from './output.ts';

const refreshMs = 100;

export async function runWithProgress(
  experiment: Experiment,
  options: RunOptions,
  name: string = experiment.protocol.name,
): Promise<RunResult> {
  const { nodes, threads, entries } = experiment.scenario;
  const goal = entries === null ? '' : ` of ${formatCount(nodes * threads * entries)}`;
  const line = new ProgressLine();
  let refresh: NodeJS.Timeout | undefined;
  try {
    line.show(`${name}: starting ${nodes} nodes`);
    const { judge, result } = await startRun(experiment, options);
    refresh = setInterval(() => {
      line.show(
        `${name}: ${formatCount(judge.cluster.entries)}${goal} entries, ${formatCount(judge.traffic.total)} messages`,
      );
    }, refreshMs);
    return await result;
  } finally {
    clearInterval(refresh);
    line.clear();
  }
}
