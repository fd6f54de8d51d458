import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, writeFiles } from '../support/cli.ts';

/** Writes the files into a new folder, and gives the path of the first. */
export function project(files) {
  const folder = writeFiles(files, join(realpathSync(scratch()), 'my project'));
  return join(folder, Object.keys(files)[0]);
}

/**
 * A correct central lock, into which a test puts code of its own. `top` stands on line 1, `request` on line 5, and
 * `release` on line 6. `request` runs before the node asks, and may return early.
 */
export function centralLock({ top = '', init = '', request = '', release = '', members = '' } = {}) {
  return `${top}
export default {
  name: 'mine',
  init(node) { const state = { queue: [] }; ${init}; return state; },
  request(state, node) { ${request}; node.send(0, { type: 'ask' }); },
  release(state, node) { ${release}; node.send(0, { type: 'done' }); },
  receive(state, node, from, { type }) {
    if (type === 'grant') return node.enter();
    if (type === 'ask') state.queue.push(from);
    else state.queue.shift();
    if (state.queue.length === 1 || (type === 'done' && state.queue.length > 0)) node.send(state.queue[0], { type: 'grant' });
  },
  ${members}
};`;
}
