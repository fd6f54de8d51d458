// What the scheduler shows beside the steps.
import { expect, test } from 'vitest';
import { namedFigure } from '../../dist/coordinator/web/figures/named-figures.js';
import { operations } from '../../dist/coordinator/web/playground/worker/operations.js';
import { entryOf } from './support.ts';

async function positionAfter(id, steps) {
  const { file, builtIn, settings = {} } = entryOf(id);
  const job = { signal: new AbortController().signal, onProgress() {} };
  const { position } = await operations.view(job, { file, builtIn, settings }, steps, true);
  expect(position.problem).toBeUndefined();
  return position;
}

test('a thread that has crashed is not called finished', async () => {
  const { possible } = await positionAfter('peterson', ['t1']);
  const { actors } = await positionAfter('peterson', ['t1', possible.find(({ isFault }) => isFault).step]);
  expect(actors.map(({ status }) => status)).toEqual(['idle', 'crashed']);
});

test('the diagram shows only the times that the steps have let pass', async () => {
  const timesAfter = async (steps) => {
    const { run } = await positionAfter('lease', steps);
    const [{ drawing }] = namedFigure(run, { showsFields: false }).panels;
    return drawing.shapes.flatMap(({ text }) => (text?.startsWith('at ') ? text : []));
  };
  const granted = ['request node=n1', 'deliver from=n1 to=n0 type=request'];
  expect(await timesAfter(granted)).toEqual([]);
  expect(await timesAfter([...granted, 'wait for=10ms', 'deliver from=n0 to=n1 type=grant'])).toEqual(['at 10 ms']);
});
