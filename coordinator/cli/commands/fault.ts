import type { Command } from 'commander';
import { parseFault } from '../../../shared/faults/grammar.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { pickName } from '../../../shared/util/name-matching.ts';
import { located, readDurationMs, readNode } from '../../../shared/util/value-readers.ts';
import type { Action } from '../../live/live-state.ts';
import { actOnCluster, addLiveFlags, type LiveFlags } from '../flags/live-flags.ts';

interface FaultFlags extends LiveFlags {
  ask?: string;
  automatic?: string;
  slow?: string;
  deliveries?: string;
}

export function register(program: Command): void {
  const command = program
    .command('fault')
    .description('inject a fault into the cluster that "up" is running, or steer it')
    .argument('[spec...]', 'a fault as in a scenario; "at" and "after" count from now')
    .option('--ask <node>', 'make that node ask for the lock')
    .option('--automatic <on|off>', 'switch the automatic load')
    .option('--slow <time>', 'make every message take this much longer; 0 ends it')
    .option('--deliveries <hold|step|go>', 'hold them, release the oldest one, or let them go on');
  addLiveFlags(command)
    .addHelpText(
      'after',
      `
Examples:
  mutexlab fault drop type=ping count=1
  mutexlab fault partition groups=n0,n1/n2,n3,n4 for=5s
  mutexlab fault --deliveries hold --ask n2`,
    )
    .action((words: string[], flags: FaultFlags) => actOnCluster(actionsOf(words.join(' '), flags), flags));
}

/** The request comes last, so that it meets all that was set up for it. */
function actionsOf(spec: string, { ask, automatic, slow, deliveries }: FaultFlags): Action[] {
  const actions: Action[] = [];
  if (slow !== undefined) actions.push({ kind: 'slow', ms: located('--slow', () => readDurationMs(slow)) });
  if (deliveries !== undefined) {
    const choice = located('--deliveries', () => pickName('choice', deliveries, ['hold', 'step', 'go']));
    actions.push(choice === 'step' ? { kind: 'release' } : { kind: 'hold', on: choice === 'hold' });
  }
  if (spec !== '') {
    parseFault(spec);
    actions.push({ kind: 'fault', spec });
  }
  if (automatic !== undefined) {
    actions.push({
      kind: 'automatic',
      on: located('--automatic', () => pickName('choice', automatic, ['on', 'off'])) === 'on',
    });
  }
  if (ask !== undefined) actions.push({ kind: 'ask', node: located('--ask', () => readNode(ask)) });
  if (actions.length === 0) throw new InputError('give a fault, such as: mutexlab fault drop type=ping count=1');
  return actions;
}
