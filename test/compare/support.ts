import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { documentOf } from '../../dist/coordinator/compare/comparison.js';
import { resolveGrid } from '../../dist/coordinator/compare/grid.js';
import { runComparison } from '../../dist/coordinator/compare/run-grid.js';
import { settingsOf } from '../../dist/coordinator/scenario/settings.js';
import { scratch } from '../support/cli.ts';
import { seed } from '../support/run.ts';

export const eleven = [
  'ricart-agrawala',
  'suzuki-kasami',
  'misra',
  'suzuki-kasami-queue',
  'central',
  'lamport',
  'roucairol-carvalho',
  'token-ring',
  'raymond',
  'naimi-trehel',
  'maekawa',
];

export function grid(settings, options = {}) {
  return resolveGrid([settingsOf({ seed, ...settings })], options);
}

/** A comparison, made in this process, with its document's `rows`. */
export async function compare(settings, options = {}) {
  const comparison = await runComparison(await grid(settings, options), scratch());
  return { ...comparison, rows: documentOf(comparison).rows };
}

export function labelOf({ scenario: { protocol, engine, nodes, load, recovery, seed } }) {
  return `${protocol}, ${engine}, ${nodes} nodes, ${load}, recovery ${recovery}, seed ${seed}`;
}

/** Writes a correct protocol, with n0 as arbiter, whose name, request type and note are the caller's text. */
export function protocolFile({ name = 'mine', type = 'ask', note = 'asking', extra = '', file = 'mine.mjs' } = {}) {
  const path = join(scratch(), file);
  writeFileSync(
    path,
    `export default {
      name: ${JSON.stringify(name)},
      init: () => ({ queue: [] }),
      request(state, node) {
        for (const text of ${JSON.stringify([note].flat())}) node.note(text);
        node.send(0, { type: ${JSON.stringify(type)} });
      },
      release: (state, node) => node.send(0, { type: 'constructor' }),
      receive({ queue }, node, from, { type }) {
        if (type === 'go') return node.enter();
        if (type === 'constructor') queue.shift();
        else if (queue.push(from) > 1) return;
        if (queue.length > 0) node.send(queue[0], { type: 'go' });
      },
      ${extra}
    };`,
  );
  return path;
}
