import type { Command } from 'commander';
import { printable } from '../../../shared/util/format.ts';
import type { Action } from '../../live/live-state.ts';
import { print, printJson } from '../io/output.ts';
import { jsonOption } from './output-flags.ts';

export interface LiveFlags {
  cluster?: string;
  json?: boolean;
}

/** The flags of the commands that talk to a running cluster. */
export function addLiveFlags(command: Command): Command {
  return command
    .option('--cluster <port|address>', 'which cluster, if several are running (default: $MUTEXLAB_CLUSTER)')
    .addOption(jsonOption());
}

export async function actOnCluster(actions: Action[], flags: LiveFlags): Promise<void> {
  const client = await (await import('../../live/client.ts')).ClusterClient.find(flags.cluster);
  const done: string[] = [];
  for (const action of actions) {
    const sentence = await client.act(action);
    if (flags.json) done.push(sentence);
    else print(printable(sentence));
  }
  if (flags.json) printJson({ format: 1, done });
}
