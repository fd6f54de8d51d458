import { type CheckSettings, type CheckTarget, readCheckSettings } from '../dispatch/check-target.ts';
import { ProtocolStepper } from './protocol-stepper.ts';
import type { Stepper, StepperOptions } from './stepper.ts';
import { ThreadStepper } from './thread-stepper.ts';

/** It takes the settings of a check. Unless they limit the entries, a node may ask any number of times. */
export async function createStepper(
  target: CheckTarget,
  settings: CheckSettings,
  more: StepperOptions = {},
): Promise<Stepper> {
  const read = readCheckSettings(target, settings);
  if ('algorithm' in read) return new ThreadStepper(read.algorithm, { ...read.options, ...more });
  return ProtocolStepper.create(read.protocol, { ...read.options, ...more });
}
