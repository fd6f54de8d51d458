import { expect, test } from 'vitest';
import { resolveLiveExperiment } from '../../dist/coordinator/live/live-scenario.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';

test.for([
  [{ protocol: 'central' }, { hold: '400ms', latency: '150ms' }],
  [{ protocol: 'lease' }, { hold: '20ms', latency: '5ms' }],
  [
    { protocol: 'lease', params: { ttl: '5s' } },
    { hold: '400ms', latency: '150ms' },
  ],
  [
    { protocol: 'lease', hold: '1s' },
    { hold: '1s', latency: '5ms' },
  ],
])('the pace of a live cluster fits its lease, unless it is given: %j', async ([keys, pace]) => {
  expect((await resolveLiveExperiment([settingsOf(keys)])).scenario).toMatchObject(pace);
});
