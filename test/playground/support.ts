import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unpackLibrary } from '../../dist/coordinator/web/playground/library.js';
import { root } from '../support/cli.ts';

const html = readFileSync(join(root, 'dist/page/playground.html'), 'utf8');

/** What the built page can open. */
export const library = unpackLibrary(JSON.parse(/id="library">(.*?)<\/script>/s.exec(html)[1]));

export function entryOf(id) {
  return library.find((entry) => entry.id === id);
}

export function flagsOf(settings = {}) {
  return Object.entries(settings).flatMap(([key, value]) => [`--${key.replace(/[A-Z]/, '-$&').toLowerCase()}`, value]);
}
