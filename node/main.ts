// The entry point of a child of the `process` engine or of `mutexlab node`.
import { existsSync } from 'node:fs';
import { InputError, NoVerdictError } from '../shared/errors.ts';
import type { ChildCommand, ChildSetup, ChildSignal } from './control.ts';
import { openLog } from './log.ts';
import { RealNode, type Uplink } from './real-node.ts';
import { SpoolWriter } from './spool.ts';

let node: RealNode | undefined;
const awaitingTrace: (() => void)[] = [];

function signal(message: ChildSignal): void {
  // A failure means that the coordinator is gone, and `disconnect` is about to say so.
  process.send?.(message, undefined, {}, () => {});
}

function spooledUplink(spoolFile: string): Uplink {
  const spool = new SpoolWriter(spoolFile);
  return { trace: (record) => spool.append(record), signal };
}

const relayedUplink: Uplink = {
  trace: (record) => signal({ kind: 'trace', record: Buffer.from(record).toString('base64') }),
  onceTraced: (action) => {
    awaitingTrace.push(action);
    signal({ kind: 'confirm' });
  },
  signal,
};

async function setUp({ config, address, logFile, spoolFile }: ChildSetup): Promise<void> {
  const uplink = spoolFile === null ? relayedUplink : spooledUplink(spoolFile);
  try {
    const log = openLog(logFile, config.id, config.incarnation);
    node = await RealNode.start(config, log, uplink, address.host, address.port);
  } catch (error) {
    if (!(error instanceof InputError || error instanceof NoVerdictError)) throw error;
    signal({ kind: 'failed', message: error.message });
  }
}

/** Blocking is the point: a paused node serves no socket and no timer. */
function freeze(whileExists: string): void {
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  while (existsSync(whileExists)) Atomics.wait(neverNotified, 0, 0, 5);
}

// Ctrl-C reaches the whole process group; the coordinator is the one to act on it.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit(0));
if (!process.connected) process.exit(0);

process.on('message', (command: ChildCommand) => {
  if (command.kind === 'setup') void setUp(command);
  else if (command.kind === 'traced') awaitingTrace.shift()?.();
  else if (command.kind === 'freeze') freeze(command.whileExists);
  else if (command.kind !== 'stop') node?.command(command);
  else {
    node?.stop();
    process.exit(0);
  }
});
