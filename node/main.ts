// The entry point of a child of the `process` engine or of `mutexlab node`.
import { setFlagsFromString } from 'node:v8';
import type { ChildCommand, ChildMessage, ChildSetup } from '../shared/control/process-messages.ts';
import { InputError, NoVerdictError } from '../shared/util/errors.ts';
import { blockWhileExists } from './os/block-on-file.ts';
import { openLog } from './os/log.ts';
import { markOwnExits } from './process/exit-cause.ts';
import { SpoolWriter } from './process/spool-writer.ts';
import { RealNode, type Uplink } from './real-node.ts';

let node: RealNode | undefined;
const awaitingTrace: (() => void)[] = [];

function send(message: ChildMessage): void {
  // A failure means that the coordinator is gone, and `disconnect` is about to say so.
  process.send?.(message, undefined, {}, () => {});
}

function spooledUplink(spoolFile: string): Uplink {
  const spool = new SpoolWriter(spoolFile);
  return { trace: (record) => spool.append(record), send };
}

const relayedUplink: Uplink = {
  trace: (record) => send({ kind: 'trace', record: Buffer.from(record).toString('base64') }),
  onceTraced: (action) => {
    awaitingTrace.push(action);
    send({ kind: 'confirm' });
  },
  send,
};

/**
 * A node does a fraction of a cluster's work, so with Node 20's defaults its code would stay unoptimised for
 * seconds. Later versions have a middle tier for that, and lack these flags.
 */
function optimiseSooner(): void {
  if (!process.versions.v8.startsWith('11.3.')) return;
  const flags = [
    // Code skips the interpreter, and is optimised after fewer calls, even if it is long.
    '--always-sparkplug',
    '--interrupt-budget=10000',
    '--bytecode-size-allowance-per-tick=2000',
    // Every node compiles the same code for itself, and less inlining makes that cheaper.
    '--max-inlined-bytecode-size-cumulative=200',
  ];
  setFlagsFromString(flags.join(' '));
}

async function setUp({ config, address, logFile, spoolFile }: ChildSetup): Promise<void> {
  const uplink = spoolFile === null ? relayedUplink : spooledUplink(spoolFile);
  try {
    const log = openLog(logFile, config.id, config.incarnation);
    node = await RealNode.start(config, log, uplink, address.host, address.port);
    optimiseSooner();
  } catch (error) {
    if (!(error instanceof InputError || error instanceof NoVerdictError)) throw error;
    send({ kind: 'failed', message: error.message });
  }
}

markOwnExits();
// Ctrl-C reaches the whole process group; the coordinator is the one to act on it.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit(0));
if (!process.connected) process.exit(0);

process.on('message', (command: ChildCommand) => {
  if (command.kind === 'setup') void setUp(command);
  else if (command.kind === 'traced') awaitingTrace.shift()?.();
  else if (command.kind === 'freeze') blockWhileExists(command.whileExists);
  else if (command.kind !== 'stop') node?.command(command);
  else void Promise.resolve(node?.stop()).then(() => process.exit(0));
});
