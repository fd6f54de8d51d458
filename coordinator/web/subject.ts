import { findBuiltInProtocol } from '../../shared/protocols/catalogue.ts';
import type { Scenario } from '../../shared/scenario/scenario.ts';
import { describeSetting } from '../report/run-summary.ts';
import type { Subject } from './documents.ts';

/** The types are listed in advance where they are known, so that each has the same colour in every picture. */
export function subjectOf(name: string, scenario: Scenario, types?: readonly string[]): Subject {
  const messageTypes = [...(types ?? findBuiltInProtocol(scenario.protocol)?.messageTypes ?? [])];
  return { name, setting: describeSetting({ scenario }), scenario, messageTypes };
}
