import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../shared/util/errors.ts';
import { exitStatus } from '../../../shared/verdict.ts';
import { ClusterClient } from '../../live/client.ts';
import { scenarioTextIn } from '../../live/scenario-recorder.ts';
import { fileProblem } from '../../store/folder.ts';
import { formatStatus, statusDocument } from '../../terminal/cluster-status.ts';
import { addLiveFlags, type LiveFlags } from '../flags/live-flags.ts';
import { print, printError, printJson } from '../io/output.ts';

interface StatusFlags extends LiveFlags {
  save?: string;
}

export function register(program: Command): void {
  const command = program
    .command('status')
    .description('show the nodes of the running cluster, and the verdict so far')
    .option('--save <file>', 'also save what was done to it as a scenario');
  addLiveFlags(command)
    .addHelpText('after', '\nExamples:\n  mutexlab status\n  mutexlab status --save lecture.yaml')
    .action(status);
}

async function status(flags: StatusFlags): Promise<void> {
  const client = await ClusterClient.find(flags.cluster);
  const { subject, state } = await client.status();
  if (flags.save !== undefined) save(flags.save, await client.scenarioText());
  if (flags.json) printJson(statusDocument(state, client.address.href));
  else print(formatStatus(subject, state, client.address.href));
  if (Object.values(state.result.properties).includes('violated')) process.exitCode = exitStatus.violated;
}

function save(path: string, text: string): void {
  try {
    writeFileSync(path, scenarioTextIn(dirname(path), text), { flag: 'wx' });
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${fileProblem(error)}`);
  }
  printError(`saved the scenario as ${path}`);
}
