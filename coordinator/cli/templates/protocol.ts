import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname } from 'node:path';
import { isProtocolFile } from '../../../shared/protocols/catalogue.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { quote } from '../../../shared/util/name-matching.ts';
import { fileProblem } from '../../store/folder.ts';
import { goStarter } from './go-protocol.ts';
import { pythonStarter } from './python-protocol.ts';

/** Writes a file to start from, and gives its path. It never replaces a file. */
export function writeStarter(
  nameOrPath: string,
  textOf: (name: string, extension: string) => string = starterFor,
): string {
  const file = isProtocolFile(nameOrPath) ? nameOrPath : `${nameOrPath}.ts`;
  const name = basename(file, extname(file));
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N} _.-]{0,63}$/u.test(name)) {
    throw new InputError(`a name has up to 64 letters, digits, "-" and "_", but found ${quote(nameOrPath)}`);
  }
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, textOf(name, extname(file).toLowerCase()), { flag: 'wx' });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'EEXIST' && syscall === 'open') throw new InputError(`${file} exists already; choose another name`);
    throw new InputError(`cannot write ${file}: ${fileProblem(error)}`);
  }
  return file;
}

function starterFor(name: string, extension: string): string {
  if (extension === '.py') return pythonStarter(name);
  return extension === '.go' ? goStarter(name) : starter(name, extension.endsWith('ts'));
}

const types = `
interface State {
  queue: number[];
}

type Message = { type: 'request' | 'grant' | 'release' };
`;

export function starter(name: string, typed: boolean): string {
  return `// A protocol to start from: n0 is an arbiter, and grants the lock in order of arrival.
//
// Every node runs these handlers. They are synchronous, change \`state\` in place, and use only \`node\`:
//   node.id, node.count          this node, from 0 to count - 1
//   node.send(to, message)       to oneself too; node.broadcast(message) goes to all the others
//   node.enter()                 grants this node's pending request
//   node.setTimer(name, ms)      later calls a handler timer(state, node, name)
// State and messages are plain data: numbers, strings, booleans, null, arrays and plain objects.
import { defineProtocol } from 'mutexlab';
${typed ? types : ''}
const arbiter = 0;

export default defineProtocol${typed ? '<State, Message>' : ''}({
  name: '${name}',

  // At the arbiter, the queue has the holder first, and then those who wait.
  init: () => ({ queue: [] }),

  // This node wants the lock.
  request(state, node) {
    node.send(arbiter, { type: 'request' });
  },

  // This node has left the section.
  release(state, node) {
    node.send(arbiter, { type: 'release' });
  },

  receive(state, node, from, message) {
    if (message.type === 'request') {
      state.queue.push(from);
      if (state.queue.length === 1) node.send(from, { type: 'grant' });
    } else if (message.type === 'release') {
      state.queue.shift();
      if (state.queue.length > 0) node.send(state.queue[0], { type: 'grant' });
    } else {
      node.enter();
    }
  },
});
`;
}
