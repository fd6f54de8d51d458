import { InputError } from '../../shared/util/errors.ts';
import { isMapping } from '../../shared/util/value-readers.ts';
import { launchHunt, namesProtocol } from '../hunt/launch.ts';
import type { LockHuntResult } from '../hunt/lock-experiments.ts';
import type { HuntResult } from '../hunt/report.ts';
import { readScenarioFile } from '../scenario/file.ts';
import { settingsOf } from '../scenario/settings.ts';

/** The flags of `hunt` that are not keys of a scenario. */
export interface HuntOptions {
  /** How many runs to try; 1,000 unless given. */
  runs?: number;
  /** Text such as "drop:1,crash" names the kinds to inject. A list gives faults that every run has. */
  faults?: string | readonly (string | object)[];
  /** The folder for a counterexample; a new one under .mutexlab/runs/ unless given. */
  out?: string;
  /** Ends the hunt early, with the result so far. */
  signal?: AbortSignal;
}

export async function hunt(target: string | object, options: object): Promise<HuntResult | LockHuntResult> {
  if ((typeof target !== 'string' && !isMapping(target)) || !isMapping(options)) {
    throw new InputError('hunt takes a protocol, the path of a scenario, or a scenario as an object; and then options');
  }
  const isFile = typeof target === 'string' && !namesProtocol(target);
  const own = typeof target !== 'string' ? target : isFile ? {} : { protocol: target };
  const given = [own, options] as HuntOptions[];
  const { runs, faults: _, out, signal, ...keys }: HuntOptions = Object.assign({}, ...given);
  const kinds = given.map(({ faults }) => faults).findLast((faults) => typeof faults === 'string');
  const faults = given.map(({ faults }) => faults).findLast((faults) => typeof faults === 'object');
  const sources = [...(isFile ? [readScenarioFile(target)] : []), settingsOf({ ...keys, faults })];
  const report = await launchHunt(sources, { runs, faults: kinds, out, signal });
  return 'rows' in report ? report : report.result;
}
