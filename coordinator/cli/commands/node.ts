import type { Command } from 'commander';
import { readAdvertised, readUrl } from '../../../node/agent/addresses.ts';
import { runAgent } from '../../../node/agent/agent.ts';
import { givenSecret } from '../../../node/net/secret.ts';
import { readAddress } from '../../../shared/scenario/address.ts';
import { scenarioDefaults } from '../../../shared/scenario/keys.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { located, readDurationMs } from '../../../shared/util/value-readers.ts';
import { printNotice, untilInterrupted } from '../io/output.ts';

interface NodeFlags {
  join: string;
  listen?: string;
  advertise?: string;
  joinTimeout: string;
}

export function register(program: Command): void {
  program
    .command('node')
    .description('be one node of a cluster with --engine remote, in a container or on another host')
    .requiredOption('--join <url>', "the coordinator's address, ws: or wss:")
    .option('--listen <host:port>', 'where to listen for peers (default: a free port)')
    .option(
      '--advertise <host:port|url>',
      'where peers find this node (default: the address that reaches the coordinator)',
    )
    .option(
      '--join-timeout <time>',
      'how long to try when the coordinator cannot be reached',
      scenarioDefaults.joinTimeout,
    )
    .addHelpText(
      'after',
      `
The cluster's secret comes from MUTEXLAB_SECRET, or from the file that MUTEXLAB_SECRET_FILE names.

Examples:
  mutexlab node --join ws://lab-1:7400
  mutexlab node --join wss://lab.example.org --listen 127.0.0.1:7401 --advertise wss://n2.example.org`,
    )
    .action(node);
}

async function node({ join, listen, advertise, joinTimeout }: NodeFlags): Promise<void> {
  const options = {
    url: located('--join', () => readUrl(join)),
    listen: listen === undefined ? {} : located('--listen', () => readAddress(listen)),
    advertise: advertise === undefined ? {} : located('--advertise', () => readAdvertised(advertise)),
    joinMs: located('--join-timeout', () => readDurationMs(joinTimeout)),
  };
  const secret = givenSecret();
  if (secret === null)
    throw new InputError("a node needs the cluster's secret in MUTEXLAB_SECRET or MUTEXLAB_SECRET_FILE");
  const echo = (text: string): void => void process.stderr.write(text);
  await untilInterrupted((signal) => runAgent({ ...options, secret, say: printNotice, echo, signal }));
}
