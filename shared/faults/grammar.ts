// A fault as text: a kind, then key=value pairs. A mapping with `kind` and the same keys means the same.
import { InputError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';
import { limits } from '../util/limits.ts';
import { findName, pickName, quote } from '../util/name-matching.ts';
import * as values from '../util/value-readers.ts';
import { type Endpoint, type Fault, type FaultKind, faultKinds, isNodeFault } from './fault.ts';

type Key = Exclude<keyof Fault, 'kind'>;
type Syntax<Value> = { read(value: unknown): Value; write(value: Value): string };

function items(value: unknown, separator: string): unknown[] {
  return Array.isArray(value) ? value : values.readWord(value).split(separator);
}

/** Whether a fault can select that message type. */
export function isNameableType(type: string): boolean {
  return /^[^\s,=]{1,64}$/.test(type);
}

function readType(value: unknown): string {
  const type = values.readText(value);
  if (isNameableType(type)) return type;
  throw new InputError(`expected a message type, but found ${quote(type)}`);
}

function readDrift(value: unknown): number {
  const expected = 'a fraction above -1 and up to 100, such as 0.1 for 10% fast or -0.1 for 10% slow';
  return values.readFraction(value, expected, (drift) => drift > -1 && drift <= 100);
}

/** Whether a name that is not a node's belongs to a server is known only once the protocol has been loaded. */
function readEndpoint(value: unknown): Endpoint {
  const text = values.readWord(value);
  const isName = /^[a-z][\w-]*$/i.test(text) && !/^n\d+$/i.test(text);
  return isName ? (findName(text, ['holder', 'random']) ?? text) : values.readNode(value);
}

export function endpointName(endpoint: Endpoint): string {
  return typeof endpoint === 'string' ? endpoint : nodeName(endpoint);
}

const nodes: Syntax<Endpoint[]> = {
  read: (value) => [...new Set(items(value, ',').map(readEndpoint))],
  write: (ids) => ids.map(endpointName).join(','),
};
const duration: Syntax<number> = { read: values.readDurationMs, write: values.formatDuration };
const wholeNumber: Syntax<number> = { read: (value) => values.readInteger(value, 0, limits.entries), write: String };

/** In the order in which a fault is written back. */
const syntax: { [K in Key]: Syntax<NonNullable<Fault[K]>> } = {
  node: { read: readEndpoint, write: endpointName },
  groups: { read: (value) => items(value, '/').map(nodes.read), write: (groups) => groups.map(nodes.write).join('/') },
  type: { read: (value) => items(value, ',').map(readType), write: (types) => types.join(',') },
  from: nodes,
  to: nodes,
  mode: { read: (value) => pickName('mode', values.readWord(value), ['drop', 'hold']), write: String },
  side: { read: (value) => pickName('side', values.readWord(value), ['both', 'client', 'server']), write: String },
  rate: { read: values.readRate, write: String },
  count: wholeNumber,
  by: duration,
  jitter: duration,
  jump: { read: values.readSignedDurationMs, write: values.formatDuration },
  drift: { read: readDrift, write: String },
  at: duration,
  after: wholeNumber,
  for: duration,
  every: duration,
};

const selectors: Key[] = ['type', 'from', 'to', 'rate', 'count'];
const timing: Key[] = ['at', 'after', 'for', 'every'];

export const faultKeys: Record<FaultKind, readonly Key[]> = {
  drop: [...selectors, ...timing],
  duplicate: [...selectors, 'by', ...timing],
  reorder: [...selectors, 'by', ...timing],
  delay: [...selectors, 'by', 'jitter', ...timing],
  partition: ['groups', 'mode', ...timing],
  cut: ['from', 'to', 'mode', ...timing],
  crash: ['node', ...timing],
  pause: ['node', ...timing],
  'kill-thread': ['node', 'at', 'after', 'every'],
  clock: ['node', 'jump', 'drift', ...timing],
  disconnect: ['from', 'to', 'side', 'at', 'after', 'every'],
};

const maxLineLength = 20_000;

export function parseFault(input: unknown): Fault {
  const [kindText, pairs] = values.isMapping(input) ? splitMapping(input) : splitLine(values.readWord(input));
  if (findName(kindText, ['kill'])) throw new InputError('"crash" kills a node, and "kill-thread" one of its threads');
  if (/^[\w-]+:\d/.test(kindText)) {
    throw new InputError(`${quote(kindText)} is a budget, for --faults of check and hunt; a fault reads: drop count=1`);
  }
  const fault: Fault = { kind: pickName('fault', kindText, faultKinds) };
  for (const [keyText, value] of pairs) {
    const key = pickName(`${fault.kind} key`, keyText, faultKeys[fault.kind]);
    if (key in fault) throw new InputError(`${key} is given twice`);
    if (values.isEmpty(value) || (Array.isArray(value) && value.length === 0)) {
      throw new InputError(`${key} has no value`);
    }
    Object.assign(fault, { [key]: values.located(key, () => syntax[key].read(value)) });
  }
  checkKeys(fault);
  return fault;
}

export function formatFault(fault: Fault): string {
  const pairs = (Object.keys(syntax) as Key[])
    .filter((key) => fault[key] !== undefined)
    .map((key) => `${key}=${(syntax[key] as Syntax<unknown>).write(fault[key])}`);
  return [fault.kind, ...pairs].join(' ');
}

function splitLine(line: string): [string, [string, string][]] {
  if (line.length > maxLineLength) throw new InputError(`a fault is longer than ${maxLineLength} characters`);
  // A value runs up to the next key, so it may hold spaces: "by=5 ms", "groups=n0, n1 / n2".
  const [kind, ...rest] = line.replace(/\s+/g, ' ').split(/[,;]? ([^ =,;]+) ?= ?/);
  const [word, stray] = kind.split(' ');
  if (stray !== undefined && findName(word, faultKinds) && !findName(kind, faultKinds)) {
    throw new InputError(`expected key=value after ${word}, but found ${quote(stray)}`);
  }
  return [kind, rest.flatMap((key, index): [string, string][] => (index % 2 === 0 ? [[key, rest[index + 1]]] : []))];
}

function splitMapping(mapping: Record<string, unknown>): [string, [string, unknown][]] {
  const pairs = Object.entries(mapping);
  const kind = pairs.find(([key]) => findName(key, ['kind']));
  if (kind === undefined)
    throw new InputError('a fault needs a "kind", or is one line such as: drop type=ping count=1');
  return [values.readWord(kind[1]), pairs.filter((pair) => pair !== kind)];
}

function checkKeys(fault: Fault): void {
  const { kind, groups } = fault;
  const need = (what: string): never => {
    throw new InputError(`${kind} needs ${what}`);
  };
  if (fault.at !== undefined && fault.after !== undefined) throw new InputError('give at or after, not both');
  if (isNodeFault(fault) && fault.node === undefined) need('a node, such as node=n2, node=holder or node=random');
  if (kind === 'clock' && !fault.jump && !fault.drift) need('a jump or a drift, such as jump=2s or drift=0.1');
  if ((fault.every ?? 1) < 1) throw new InputError('every must be at least 1ms');
  if (kind === 'delay' && fault.by === undefined && fault.jitter === undefined) need('by or jitter, such as by=5ms');
  if (kind === 'cut' && !fault.from && !fault.to) need('from or to, such as from=n0 to=n1');
  if (kind === 'partition' && !groups) need('groups, such as groups=n0,n1/n2,n3,n4');
  if (groups?.some((group) => group.length === 0)) throw new InputError('a group is empty');
  const twice = groups?.flat().find((node, index, all) => all.indexOf(node) !== index);
  if (twice !== undefined) throw new InputError(`${endpointName(twice)} is in two groups`);
}
