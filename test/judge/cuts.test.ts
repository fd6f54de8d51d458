import { expect, test } from 'vitest';
import { Judge } from '../../coordinator/judge/judge.ts';
import { scenarioDefaults } from '../../shared/scenario/keys.ts';

test.for([
  ['cut from=n1', ['n1 → redis']],
  ['cut from=holder', ['n1 → redis']],
  ['cut to=n1', ['redis → n1']],
  ['partition groups=n1', ['n1 → redis', 'redis → n1']],
])("%s lists a lock client's links to its server, and none between nodes", ([text, links]) => {
  const scenario = { ...scenarioDefaults, latency: '0', nodes: 2, faults: [text] };
  const judge = new Judge({ scenario, protocol: { name: 'test', formula: null, timed: true, client: true } });
  judge.observe({ kind: 'fault', node: -1, atUs: 1000, fault: 0, text, active: true });
  judge.observe({ kind: 'server', node: 1, atUs: 1100, fault: 0, server: 'redis', what: 'stalled' });
  judge.observe({ kind: 'fault', node: -1, atUs: 5000, fault: 0, text, active: false });
  const { cuts } = judge.result(null);
  expect(cuts.map(({ from, to }) => `${from} → ${to}`)).toEqual(links);
  expect(cuts[0]).toMatchObject({ atMs: 1, untilMs: 5 });
});
