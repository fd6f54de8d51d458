import { resolve } from 'node:path';
import type { Command } from 'commander';
import { algorithmNames, findAlgorithm } from '../../../node/memory/algorithms/catalogue.ts';
import { memoryIsShort } from '../../../node/os/memory-pressure.ts';
import { loadProtocol } from '../../../node/user-code/loader.ts';
import { fairnesses } from '../../../shared/fairness/fairness-obligations.ts';
import {
  builtInProtocol,
  findBuiltInProtocol,
  isProtocolFile,
  protocolNames,
} from '../../../shared/protocols/catalogue.ts';
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { recoveries } from '../../../shared/stack/protocol-stack.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { formatCount } from '../../../shared/util/format.ts';
import { findName, pickName, unknownName } from '../../../shared/util/name-matching.ts';
import { exitStatusOf } from '../../../shared/verdict.ts';
import type { CheckOptions, CheckReport } from '../../check/check-result.ts';
import { linkKinds, parseBudgets } from '../../check/messages/bounds.ts';
import { checkProtocol } from '../../check/messages/check.ts';
import { maxEntries } from '../../check/messages/model.ts';
import { checkThreads } from '../../check/threads/check.ts';
import { refuseMisplaced } from '../../scenario/argument-hints.ts';
import { saveCounterexample } from '../../store/counterexample-file.ts';
import { createOutFolder } from '../../store/folder.ts';
import { formatCheck } from '../../terminal/check-result.ts';
import { addThreadOptions, readThreadFlags, type ThreadFlags } from '../flags/thread-flags.ts';
import { given, readCount } from '../flags/values.ts';
import { print, printError, printJson, SearchProgressLine, untilInterrupted } from '../io/output.ts';

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('try every interleaving of a protocol or of a shared-memory algorithm')
    .argument('<name|file>', 'a name from "mutexlab list", or the file of your own protocol')
    .option('--nodes <n>', 'how many nodes (default: 3)');
  addThreadOptions(command)
    .option(
      '--entries <k|forever>',
      'how often each may enter (default: 2 for a protocol, if that fits; forever for most others)',
    )
    .option('--links <fifo|unordered>', 'whether messages may overtake each other (default: fifo)')
    .option('--faults <budgets>', 'the most faults in one run, such as drop:1,duplicate:1,crash:1,restart:1')
    .option('--recovery <name>', 'none, retransmit or regroup (default: none)')
    .option('--fairness <name>', 'none, weak or strong (default: weak)')
    .option('--max-states <n>', 'give up, with the verdict "unknown", beyond this many states (default: 5000000)')
    .option('--out <dir>', 'where a counterexample goes (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText(
      'after',
      `
Examples:
  mutexlab check ricart-agrawala-forgetful --nodes 3
  mutexlab check misra --faults drop:1
  mutexlab check peterson-swapped
  mutexlab check semaphore-if --discipline urgent
  mutexlab check my-protocol.ts --entries forever`,
    )
    .action(async (target: string, flags: CheckFlags) => {
      process.exitCode = await runCheck(target, flags);
    });
}

interface CheckFlags extends ThreadFlags {
  nodes?: string;
  entries?: string;
  links?: string;
  faults?: string;
  recovery?: string;
  fairness?: string;
  maxStates?: string;
  out?: string;
  json?: boolean;
}

const maxNodes = 16;
const mostStates = 200_000_000;

/** Gives the exit status. */
async function runCheck(target: string, flags: CheckFlags): Promise<number> {
  const progress = new SearchProgressLine();
  if (flags.out !== undefined) createOutFolder(flags.out, target, []);
  // Before Ctrl-C is caught, so that it still ends a file that hangs while it loads.
  const own = isProtocolFile(target) ? await loadProtocol(target) : undefined;
  const report = await untilInterrupted((signal) =>
    checkTarget(target, own, flags, {
      entries: given(flags.entries, (text) => findName(text, ['forever']) ?? readCount('--entries', text, maxEntries)),
      fairness: given(flags.fairness, (text) => pickName('fairness', text, fairnesses)),
      maxStates: given(flags.maxStates, (text) => readCount('--max-states', text, mostStates)),
      signal,
      memoryIsShort,
      onProgress: ({ states, frontier }) =>
        progress.show(`${formatCount(states)} states, ${formatCount(frontier)} to expand`),
    }),
  ).finally(() => progress.clear());

  const { name, properties, explanation, states, bounds, findings, failure } = report;
  const counterexample = report.counterexample ? saveCounterexample(name, report.counterexample, flags.out) : null;
  if (flags.json) printJson({ format: 1, properties, explanation, counterexample, states, bounds, ...findings?.json });
  else print(formatCheck(report, counterexample));
  if (failure !== undefined) printError(failure);
  return exitStatusOf(properties);
}

async function checkTarget(
  target: string,
  own: Protocol | undefined,
  flags: CheckFlags,
  options: CheckOptions,
): Promise<CheckReport> {
  const algorithm = findAlgorithm(target);
  if (algorithm !== undefined) {
    refuseFlags(flags, ['nodes', 'links', 'recovery'], `${algorithm.name} runs between threads`);
    const { crash, ...others } = parseBudgets(flags.faults ?? 'none');
    if (Object.values(others).some(Boolean)) throw new InputError('--faults: threads can only crash, as in crash:1');
    return checkThreads(algorithm, { ...options, ...readThreadFlags(flags), crashes: crash });
  }
  if (own === undefined && findBuiltInProtocol(target) === undefined) {
    refuseMisplaced(target, 'protocol');
    throw unknownName('protocol or algorithm', target, [...protocolNames, ...algorithmNames]);
  }
  refuseFlags(flags, ['threads', 'discipline', 'group', 'barrier'], 'a protocol runs between nodes');
  return checkProtocol(own ?? builtInProtocol(target), {
    ...options,
    source: own && resolve(target),
    nodes: given(flags.nodes, (text) => readCount('--nodes', text, maxNodes)),
    links: given(flags.links, (text) => pickName('kind of links', text, linkKinds)),
    faults: given(flags.faults, parseBudgets),
    recovery: given(flags.recovery, (text) => pickName('recovery', text, recoveries)),
  });
}

function refuseFlags(flags: CheckFlags, keys: (keyof CheckFlags)[], reason: string): void {
  const key = keys.find((candidate) => flags[candidate] !== undefined);
  if (key !== undefined) throw new InputError(`--${key} does not apply: ${reason}`);
}
