// The `check` command: flags in, a report printed, a counterexample saved.

import { resolve } from 'node:path';
import { algorithmNames, findAlgorithm } from '../../node/memory/catalogue.ts';
import { loadProtocol } from '../../node/user-code.ts';
import { InputError } from '../../shared/errors.ts';
import { recoveries } from '../../shared/member.ts';
import { findName, pickName, unknownName } from '../../shared/names.ts';
import {
  builtInProtocol,
  findBuiltInProtocol,
  isProtocolFile,
  protocolNames,
} from '../../shared/protocols/catalogue.ts';
import type { Protocol } from '../../shared/protocols/protocol.ts';
import { exitStatusOf } from '../../shared/verdict.ts';
import { formatCount } from '../../shared/words.ts';
import { given, readCount } from '../cli/flags.ts';
import { print, printError, printJson, untilInterrupted } from '../cli/output.ts';
import { refuseMisplaced } from '../misplaced.ts';
import { createOutFolder } from '../store/folder.ts';
import { readThreadFlags, type ThreadFlags } from '../threads/settings.ts';
import { linkKinds, parseBudgets } from './messages/bounds.ts';
import { checkProtocol } from './messages/check.ts';
import { maxEntries } from './messages/model.ts';
import { fairnesses } from './model.ts';
import { formatReport, SearchProgressLine, saveCounterexample } from './presentation.ts';
import type { CheckOptions, CheckReport } from './report.ts';
import { checkThreads } from './threads/check.ts';

export interface CheckFlags extends ThreadFlags {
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
export async function runCheck(target: string, flags: CheckFlags): Promise<number> {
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
      onProgress: ({ states, frontier }) =>
        progress.show(`${formatCount(states)} states, ${formatCount(frontier)} to expand`),
    }),
  ).finally(() => progress.clear());

  const { name, properties, explanation, states, bounds, findings, failure } = report;
  const counterexample = report.counterexample ? saveCounterexample(name, report.counterexample, flags.out) : null;
  if (flags.json) printJson({ format: 1, properties, explanation, counterexample, states, bounds, ...findings?.json });
  else print(formatReport(report, counterexample));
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
