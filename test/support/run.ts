import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { launchRun } from '../../dist/coordinator/run/launch.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { root, scratch } from './cli.ts';

export const engines = ['sim', 'process'];
export const mainProtocols = ['ricart-agrawala', 'suzuki-kasami', 'misra'];
export const allHold = { exclusion: 'holds', progress: 'holds', integrity: 'holds' };
export const seed = Number(process.env.MUTEXLAB_SEED ?? 1);

export function fixture(path) {
  return join(root, 'test/fixtures', path);
}

/** Starts a scenario. `events` fills with the trace, and `seen(test)` resolves with the first event that passes. */
export async function begin(scenario, options = {}) {
  const experiment = await resolveExperiment(settingsOf({ engine: 'sim', seed, ...scenario }));
  const events = [];
  const watchers = new Set();
  const watch = (event) => {
    events.push(event);
    for (const watcher of watchers) watcher(event);
  };
  const seen = (test) =>
    events.find(test) ?? new Promise((resolve) => watchers.add((event) => test(event) && resolve(event)));
  const out = experiment.scenario.engine === 'sim' ? null : scratch();
  const started = await launchRun(experiment, { out, watch, ...options });
  const interrupt = () => {
    started.controller.end('interrupted');
    return started.result;
  };
  // A test that fails must not leave its run to the tests that follow.
  onTestFinished(() => interrupt().catch(() => {}));
  return { ...started, events, seen, interrupt };
}

/** The result of a scenario, with its trace as `events` and its explanation as one `text`. */
export async function run(scenario, options = {}) {
  const { result, events } = await begin(scenario, options);
  const finished = await result;
  const of = (kind) => events.filter((event) => event.kind === kind);
  return {
    ...finished,
    events,
    of,
    text: finished.explanation.join('\n'),
    fired: finished.faults.map(({ fired }) => fired),
  };
}

/** Gives the result of each counterexample's run, which must show what its file expects. */
export async function replayAll({ counterexamples }, engine = 'sim') {
  expect(counterexamples).not.toEqual([]);
  const results = [];
  for (const { scenario } of counterexamples) {
    const result = await run({ ...scenario, engine });
    expect(result.properties, `${scenario.steps.join('\n')}\n${result.text}`).toMatchObject(scenario.expect);
    results.push(result);
  }
  return results;
}

/** A busy machine can leave a real thread without a core for so long that it really starves. */
export function withoutStarvation(warnings) {
  return warnings.filter((warning) => !/ starves?: /.test(warning));
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return true;
  } catch {
    return false;
  }
}

/** The letter of a process's state on Linux, or null if it is gone. In a container, an orphan may stay a zombie. */
export function stateOf(pid) {
  try {
    return /\) ([^Z])/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))?.[1] ?? null;
  } catch {
    return null;
  }
}

/** Like `isAlive`, but a zombie counts as dead. */
export function isRunning(pid) {
  return process.platform === 'linux' ? stateOf(pid) !== null : isAlive(pid);
}
