import { expect, test } from 'vitest';
import { exitStatusOf } from '../../dist/shared/verdict.js';

test.for([
  ['holds', 'holds', {}, 0],
  ['holds', 'violated', {}, 1],
  ['holds', 'unknown', {}, 3],
  ['violated', 'unknown', {}, 1],
  ['violated', 'violated', { exclusion: 'violated' }, 0],
  ['violated', 'unknown', { exclusion: 'violated' }, 0],
  ['holds', 'violated', { exclusion: 'holds' }, 0],
  ['holds', 'unknown', { exclusion: 'holds' }, 3],
  ['holds', 'holds', { exclusion: 'violated' }, 1],
  ['unknown', 'holds', { exclusion: 'violated' }, 3],
  ['holds', 'holds', { invariant: 'holds' }, 3],
])('exclusion %s and progress %s, expecting %j, exits %i', ([exclusion, progress, expected, status]) => {
  expect(exitStatusOf({ exclusion, progress }, expected)).toBe(status);
});
