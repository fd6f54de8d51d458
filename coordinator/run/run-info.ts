import { findBuiltInProtocol } from '../../shared/protocols/catalogue.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { counted } from '../../shared/util/format.ts';
import type { RunResult } from '../judge/result.ts';

/** What stays the same while a cluster lives. */
export interface RunInfo {
  name: string;
  setting: string;
  scenario: Scenario;
  messageTypes: string[];
  /** The servers of a lock client, in a live cluster. */
  servers?: string[];
}

export const nodeNouns = {
  process: ['process', 'processes'],
  sim: ['simulated node', 'simulated nodes'],
  compose: ['container', 'containers'],
  remote: ['remote node', 'remote nodes'],
} as const;

/** The types are listed in advance where they are known, so that each has the same colour in every picture. */
export function runInfoOf(name: string, scenario: Scenario, types?: readonly string[]): RunInfo {
  const messageTypes = [...(types ?? findBuiltInProtocol(scenario.protocol)?.messageTypes ?? [])];
  return { name, setting: describeSetting({ scenario }), scenario, messageTypes };
}

export function describeSetting({ scenario }: Pick<RunResult, 'scenario'>): string {
  const { engine, nodes, threads, localLock, batch, load, recovery, seed, steps } = scenario;
  const [singular, plural] = nodeNouns[engine];
  return [
    `on ${counted(nodes, singular, plural)}${threads > 1 ? ` × ${threads} threads (${localLock})` : ''}`,
    ...(batch > 1 ? [`batch ${batch}`] : []),
    steps ? `replaying ${counted(steps.filter((step) => !step.startsWith('loop')).length, 'step')}` : `${load} load`,
    ...(recovery === 'none' ? [] : [`recovery ${recovery}`]),
    `seed ${seed}`,
  ].join(', ');
}
