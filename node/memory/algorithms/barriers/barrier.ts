import type { Machine } from '../../core/machine.ts';
import type { Word } from '../../core/memory.ts';
import type { ProgramDefinition, ThreadSettings } from '../../core/program.ts';

/** Returns once every thread has called it as often as `me` has. */
export type Arrive = (me: number) => void;

export interface BarrierDefinition extends Omit<ProgramDefinition, 'create'> {
  create(machine: Machine, settings: ThreadSettings): Arrive;
}

/** The thread that waits for a flag must also be the one that clears it. */
export function takeFlag(machine: Machine, flag: Word): void {
  machine.until(() => flag.load() === 1);
  flag.store(0);
}
