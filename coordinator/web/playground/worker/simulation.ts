// Runs the simulator on the page's fields, and makes the report's data from a trace in memory.

import { formatFault, parseFault } from '../../../../shared/faults/grammar.ts';
import type { LoadedProtocol } from '../../../../shared/protocols/loaded-protocol.ts';
import { scenarioDefaults, scenarioKeyNames, scenarioKeys } from '../../../../shared/scenario/keys.ts';
import { resolveParams } from '../../../../shared/scenario/params.ts';
import type { Scenario } from '../../../../shared/scenario/scenario.ts';
import { validateFault } from '../../../../shared/scenario/validate-fault.ts';
import type { TraceEvent } from '../../../../shared/trace/events.ts';
import { pickName } from '../../../../shared/util/name-matching.ts';
import { located } from '../../../../shared/util/value-readers.ts';
import { ScriptedDriver } from '../../../run/drivers/scripted-driver.ts';
import { type SimulationOptions, simulate } from '../../../run/simulate.ts';
import { headerOf } from '../../../run/start-run.ts';
import type { RunReport } from '../../page-data.ts';
import { runReport } from '../../report-data/run-report.ts';
import type { Fields } from '../library.ts';

const usual = { ...scenarioDefaults, engine: 'sim', nodes: 3, latency: '1ms', seed: 1 } as const;
/** A longer trace is judged in full, but only its beginning is drawn. */
const mostEventsKept = 300_000;
const eventsPerReport = 5000;

export function scenarioFrom(protocol: LoadedProtocol, { faults = '', ...fields }: Fields): Scenario {
  const given = Object.entries(fields).flatMap(([name, text]) => {
    const key = pickName('key', name, scenarioKeyNames);
    const value = key === 'params' ? listOf(text) : text;
    return text.trim() === '' ? [] : [[key, located(key, () => scenarioKeys[key].read(value))]];
  });
  const chosen = Object.fromEntries(given);
  const scenario: Scenario = {
    ...usual,
    ...(chosen.duration && { entries: null }),
    ...(chosen.rate && { load: 'poisson' }),
    ...chosen,
    protocol: protocol.name,
    engine: 'sim',
  };
  located('params', () => resolveParams(protocol, scenario.params));
  const read = (text: string): string => formatFault(validateFault(parseFault(text), scenario, protocol.messageTypes));
  const lines = faults.split(';').filter((text) => text.trim() !== '');
  return { ...scenario, faults: lines.map((text) => located('faults', () => read(text.trim()))) };
}

/** Such as "ttl=2s, margin=1ms". */
export function listOf(text: string): string[] {
  return text.split(/[\s,;]+/).filter(Boolean);
}

export async function simulatedReport(
  protocol: LoadedProtocol,
  scenario: Scenario,
  { onEvents, ...options }: SimulationOptions & { onEvents?(count: number): void },
): Promise<RunReport> {
  const events: TraceEvent[] = [];
  let count = 0;
  const watch = (event: TraceEvent): void => {
    if (++count <= mostEventsKept) events.push(event);
    if (count % eventsPerReport === 0) onEvents?.(count);
  };
  const result = await simulate({ scenario, protocol, work: null }, { ...options, watch });
  return runReport({ header: headerOf(scenario, protocol), events: () => events }, result);
}

/** The run of exactly the steps of a saved scenario, for the diagram. */
export function reportOfSteps(protocol: LoadedProtocol, saved: object): Promise<RunReport> {
  // Only the steps let time pass.
  const scenario = { ...usual, latency: '0', hold: '0', ...saved, entries: null } as Scenario;
  const steps = (scenario.steps ?? []).filter((step) => !step.startsWith('loop'));
  return simulatedReport(protocol, scenario, {
    createDriver: (controller) => new ScriptedDriver(controller, steps, protocol, true),
  });
}
