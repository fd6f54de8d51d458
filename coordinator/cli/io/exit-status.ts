import { type Expectations, exitStatus, exitStatusOf, type Properties } from '../../../shared/verdict.ts';

/** For a command that plans several runs. Ctrl-C may have left some of them out. */
export function exitStatusOfRuns(results: { properties: Properties }[], planned: number): number {
  const statuses = results.map(({ properties }) => exitStatusOf(properties));
  if (statuses.includes(exitStatus.violated)) return exitStatus.violated;
  return results.length < planned || statuses.includes(exitStatus.noVerdict) ? exitStatus.noVerdict : exitStatus.holds;
}

/** Stopping is how a live cluster ends, so it is no failure that someone was still waiting. Any other doubt stays. */
export function exitStatusOfStoppedCluster(properties: Properties, expect: Expectations): number {
  const isExcused = properties.progress === 'unknown' && expect.progress !== 'violated';
  return exitStatusOf(isExcused ? { ...properties, progress: 'holds' } : properties, expect);
}
