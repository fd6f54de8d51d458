import fc from 'fast-check';
import { expect, test } from 'vitest';
import { faultKinds } from '../../dist/shared/faults/fault.js';
import { faultKeys, formatFault, parseFault } from '../../dist/shared/faults/grammar.js';
import { InputError } from '../../dist/shared/util/errors.js';
import { seed } from '../support/run.ts';

const keys = [...new Set(Object.values(faultKeys).flat()), 'kind', '__proto__', 'constructor'];
const likely = [
  'n0',
  'n1,n2',
  'n0/n1',
  'holder',
  'hold',
  'ping',
  '0',
  '1',
  '0.5',
  '20%',
  '5ms',
  '2 s',
  '-1',
  '1e999',
  '1e-9',
  '',
  ',',
];
const word = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(...likely) },
  fc.string({ unit: 'binary', maxLength: 8 }),
);
const pairsOf = (value) => fc.array(fc.tuple(fc.constantFrom(...keys), value), { maxLength: 3 });
const kind = fc.constantFrom(...faultKinds);

test.each([
  [
    'text',
    fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.tuple(kind, fc.string()).map((parts) => parts.join(' ')),
    ),
  ],
  [
    'a line of pairs',
    fc.tuple(kind, pairsOf(word)).map(([name, pairs]) => [name, ...pairs.map((pair) => pair.join('='))].join(' ')),
  ],
  [
    'a mapping, or any value',
    fc.oneof(
      fc.anything({ maxDepth: 2 }),
      fc
        .tuple(kind, pairsOf(fc.oneof(word, fc.anything({ maxDepth: 2 }))))
        .map(([name, pairs]) => ({ kind: name, ...Object.fromEntries(pairs) })),
    ),
  ],
])('%s gives a fault that reads back as itself, or a refusal of one line', (_, inputs) => {
  const outcomes = new Set();
  const property = fc.property(inputs, (input) => {
    let fault = null;
    try {
      fault = parseFault(input);
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/^[^\n]+$/);
      return void outcomes.add('refused');
    }
    expect(parseFault(formatFault(fault))).toEqual(fault);
    outcomes.add('read');
  });
  fc.assert(property, { seed, numRuns: 3000 });
  expect(outcomes).toEqual(new Set(['read', 'refused']));
});
