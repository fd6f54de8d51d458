import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyPlain } from '../../shared/util/plain-data.ts';
import { decodeFrame, encodeFrame, FrameError } from '../../shared/wire/frame.ts';
import { pack, unpack } from '../../shared/wire/msgpack.ts';
import { seed } from '../support/run.ts';

const options = { seed, numRuns: 2000 };
const plain = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.integer(),
    fc.string(),
    fc.boolean(),
    fc.constant(null),
    fc.array(tie('value'), { maxLength: 3 }),
  ),
})).value;
const envelopes = fc.array(
  fc.record({
    id: fc.integer({ min: 1, max: 2 ** 50 }),
    fence: fc.maxSafeNat(),
    delayMs: fc.nat(10_000),
    overtakable: fc.boolean(),
    message: fc.record({ type: fc.string(), payload: plain }),
  }),
  { maxLength: 4 },
);

/** Whether it was accepted. What is accepted is well formed, and can be sent on. */
function decodesOrIsRefused(bytes) {
  let decoded = [];
  try {
    decoded = decodeFrame(bytes);
  } catch (error) {
    expect(error).toBeInstanceOf(FrameError);
    expect(error.message.length).toBeLessThan(300);
    return false;
  }
  for (const { id, fence, message } of decoded)
    expect([id > 0, fence >= 0, typeof message.type]).toEqual([true, true, 'string']);
  expect(decodeFrame(encodeFrame(decoded))).toHaveLength(decoded.length);
  return true;
}

test('arbitrary bytes and arbitrary values give envelopes or a clean refusal', () => {
  const exotic = fc.anything({
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    maxDepth: 2,
  });
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 64 }),
    fc.array(exotic, { maxLength: 6 }).map((fields) => pack([1, ...fields])),
  );
  fc.assert(
    fc.property(bytes, (frame) => void decodesOrIsRefused(frame)),
    options,
  );
});

test('a damaged frame gives envelopes or a clean refusal, and does not spoil the next', () => {
  const outcomes = new Set();
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(envelopes, damage, fc.nat(2), (sent, changes, cut) => {
    const frame = encodeFrame(sent);
    const damaged = Uint8Array.from(frame);
    for (const [at, byte] of changes) damaged[at % damaged.length] = byte;
    outcomes.add(decodesOrIsRefused(damaged.subarray(0, damaged.length - (cut >> 1))));
    expect(decodeFrame(frame)).toEqual(sent);
  });
  fc.assert(property, options);
  expect(outcomes).toEqual(new Set([true, false]));
});

test('a message arrives exactly as the simulator would deliver it', () => {
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom('a', '\ud800', '\udc00', '\ufeff', '\0', 'é'), maxLength: 80, size: 'max' }),
    fc.constantFrom('__proto__', 'constructor', 'toJSON', 'hasOwnProperty', '7'),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(text, fc.double(), fc.constantFrom(-0, undefined, null, 2 ** 53, -(2 ** 40))),
      fc.sparseArray(tie('value'), { maxLength: 3 }),
      fc.array(fc.tuple(text, tie('value')), { maxLength: 3 }).map(Object.fromEntries),
    ),
  }));
  const property = fc.property(value, (payload) => {
    const message = copyPlain({ type: 'any', payload });
    const [arrived] = decodeFrame(encodeFrame([{ id: 1, fence: 0, delayMs: 0, overtakable: false, message }]));
    deepStrictEqual(arrived.message, message);
  });
  fc.assert(property, { seed, numRuns: 1000 });
});

test('the trace can keep a message whose fields are named like methods', () => {
  const message = { type: 'any', constructor: 1, toJSON: 2 };
  expect(Object.entries(unpack(pack(message)))).toEqual(Object.entries(message));
});

test.each([
  ['a list of four billion', [0xdd, 0xff, 0xff, 0xff, 0xff]],
  ['a map of four billion', [0xdf, 0xff, 0xff, 0xff, 0xff]],
  ['nesting without end', new Array(200_000).fill(0x91)],
  ['a record definition', [0x96, 1, 1, 0, 0, 0xc2, 0xd4, 0x72, 0x40, 0x91, 0xa1, 0x78, 1]],
])('%s is refused, and leaves the decoder as it was', (_, bytes) => {
  expect(() => decodeFrame(Uint8Array.from(bytes))).toThrow(FrameError);
  const next = [{ id: 0x40, fence: 0x40, delayMs: 0, overtakable: false, message: { type: 'ping' } }];
  expect(decodeFrame(encodeFrame(next))).toEqual(next);
});
