import type { Command } from 'commander';
import { readNode } from '../../../shared/util/value-readers.ts';
import { actOnCluster, addLiveFlags, type LiveFlags } from '../flags/live-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('heal')
    .description('end every fault in the running cluster: links heal, paused nodes resume, dead ones restart')
    .argument('[node]', 'only resume or restart this node');
  addLiveFlags(command)
    .addHelpText('after', '\nExamples:\n  mutexlab heal\n  mutexlab heal n2')
    .action((node: string | undefined, flags: LiveFlags) =>
      actOnCluster([node === undefined ? { kind: 'heal' } : { kind: 'revive', node: readNode(node) }], flags),
    );
}
