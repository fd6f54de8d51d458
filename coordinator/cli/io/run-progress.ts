import type { Experiment } from '../../../shared/scenario/experiment.ts';
import { formatCount } from '../../../shared/util/format.ts';
import type { RunResult } from '../../judge/result.ts';
import { type LaunchOptions, launchRun } from '../../run/launch.ts';
import { ProgressLine, printNotice } from './output.ts';

const refreshMs = 100;

export async function runWithProgress(
  experiment: Experiment,
  options: LaunchOptions,
  name: string = experiment.protocol.name,
): Promise<RunResult> {
  const { nodes, threads, entries } = experiment.scenario;
  const goal = entries === null ? '' : ` of ${formatCount(nodes * threads * entries)}`;
  const line = new ProgressLine();
  let refresh: NodeJS.Timeout | undefined;
  try {
    line.show(`${name}: starting ${nodes} nodes`);
    const { judge, result } = await launchRun(experiment, { ...options, notify: printNotice });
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
