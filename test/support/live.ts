import { expect, onTestFinished } from 'vitest';
import { Session } from '../../dist/coordinator/live/session.js';
import { resolveExperiment } from '../../dist/coordinator/scenario/resolve.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { Dashboard } from '../../dist/coordinator/web/server/server.js';
import { scratch } from './cli.ts';
import { seed } from './run.ts';

/** Polls until the matcher passes. */
export function eventually(read) {
  return expect.poll(read);
}

/** A live cluster of real processes with its dashboard, served from the test's own process. */
export async function live(scenario, options = {}) {
  const experiment = await resolveExperiment(settingsOf({ nodes: 3, entries: 1e9, seed, ...scenario }));
  const out = scratch();
  const dashboard = await Dashboard.listen('127.0.0.1', 0);
  const session = await Session.start(experiment, { out, automatic: false, ...options });
  dashboard.show(session);
  onTestFinished(async () => {
    session.stop();
    await session.result;
    await dashboard.close();
  });
  const state = async () => {
    await session.refresh();
    return session.state();
  };
  const result = async () => (await state()).result;
  return { session, out, address: dashboard.address, state, result, act: (action) => session.act(action) };
}
