// The `check` command: flags in, a report printed, a counterexample saved.
import { InputError } from '../../shared/errors.ts';
import { recoveries } from '../../shared/member.ts';
import { findName, pickName, quote } from '../../shared/names.ts';
import { builtInProtocol } from '../../shared/protocols/catalogue.ts';
import { exitStatusOf } from '../../shared/verdict.ts';
import { formatCount } from '../../shared/words.ts';
import { ProgressLine, print, printError, printJson, untilInterrupted } from '../cli/output.ts';
import { linkKinds, parseBudgets } from './messages/bounds.ts';
import { checkProtocol } from './messages/check.ts';
import { maxEntries } from './messages/model.ts';
import { fairnesses } from './model.ts';
import { formatReport, saveCounterexample } from './presentation.ts';
import type { CheckOptions, CheckReport } from './report.ts';

export interface CheckFlags {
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
  const progress = new ProgressLine();
  const report = await untilInterrupted((signal) =>
    checkTarget(target, flags, {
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

async function checkTarget(target: string, flags: CheckFlags, options: CheckOptions): Promise<CheckReport> {
  return checkProtocol(builtInProtocol(target), {
    ...options,
    nodes: given(flags.nodes, (text) => readCount('--nodes', text, maxNodes)),
    links: given(flags.links, (text) => pickName('kind of links', text, linkKinds)),
    faults: given(flags.faults, parseBudgets),
    recovery: given(flags.recovery, (text) => pickName('recovery', text, recoveries)),
  });
}

function given<Value>(text: string | undefined, read: (text: string) => Value): Value | undefined {
  return text === undefined ? undefined : read(text);
}

function readCount(flag: string, text: string, most: number): number {
  const count = Number(text);
  if (Number.isInteger(count) && count >= 1 && count <= most) return count;
  throw new InputError(`${flag}: expected a whole number from 1 to ${formatCount(most)}, but found ${quote(text)}`);
}
