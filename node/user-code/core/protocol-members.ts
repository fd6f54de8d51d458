// Checks what a user's protocol file exports.
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { listed } from '../../../shared/util/format.ts';
import { closestName, quote } from '../../../shared/util/name-matching.ts';

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isParams = (value: unknown): boolean =>
  Object(value) === value &&
  !Array.isArray(value) &&
  Object.values(value as object).every((param) => typeof param === 'string' || Number.isFinite(param));

const required = ['name', 'init', 'request', 'release', 'receive'];
const members: Record<keyof Protocol, [what: string, test: (value: unknown) => boolean]> = {
  name: ['a string that is not empty', isText],
  init: ['a function', isFunction],
  request: ['a function', isFunction],
  release: ['a function', isFunction],
  receive: ['a function', isFunction],
  timer: ['a function', isFunction],
  timed: ['true or false', (value) => typeof value === 'boolean'],
  params: ['an object of numbers and strings', isParams],
  invariant: ['a function', isFunction],
  summary: ['a string', (value) => typeof value === 'string'],
  messageTypes: ['a list of strings', (value) => Array.isArray(value) && value.every(isText)],
  cost: [
    '{ formula, perEntry(count, load) }',
    (value) => isText(Object(value).formula) && isFunction(Object(value).perEntry),
  ],
  circulates: ['true or false', (value) => typeof value === 'boolean'],
  waitingFor: ['a function', isFunction],
  tokens: ['a function', isFunction],
};
const memberNames = Object.keys(members);

/** Its own keys, and the methods of its class. */
function unknownKeys(exported: object): string[] {
  const prototype: object | null = Object.getPrototypeOf(exported);
  const isClass = prototype !== null && prototype !== Object.prototype && prototype !== Function.prototype;
  const methods = isClass ? Object.getOwnPropertyNames(prototype).filter((key) => key !== 'constructor') : [];
  return [...Object.keys(exported), ...methods].filter((key) => !memberNames.includes(key));
}

/** Why this is not a protocol, if it is not one. */
export function problemOf(exported: Record<string, unknown>): string | undefined {
  if (typeof exported.create === 'function' && exported.receive === undefined) {
    return 'it is a thread algorithm; use "mutexlab check FILE", "mutexlab threads FILE" or --local-lock FILE';
  }
  const missing = required.filter((member) => exported[member] === undefined);
  if (required.slice(1).every((handler) => missing.includes(handler))) {
    return `it needs "export default { ${required.join(', ')} }"; "mutexlab new NAME" writes an example`;
  }
  if (missing.length > 0) {
    const slip = missing.map((member) => closestName(member, unknownKeys(exported))).find(Boolean);
    return `its default export lacks ${listed(missing)}${slip === undefined ? '' : `; is "${slip}" misspelt?`}`;
  }
  const wrong = Object.entries(members).find(([key, [, test]]) => exported[key] !== undefined && !test(exported[key]));
  return wrong && `${wrong[0]} must be ${wrong[1][0]}`;
}

/** One warning for each member that nothing uses. `isUsed` says whether the user's own code reads it. */
export function unknownMemberWarnings(exported: object, isUsed: (key: string) => boolean = () => false): string[] {
  return unknownKeys(exported)
    .filter((key) => !isUsed(key))
    .map((key) => {
      const guess = closestName(key, memberNames);
      const advice = guess ? `Did you mean "${guess}"?` : `A protocol's members are ${listed(memberNames)}.`;
      return `${Object(exported).name} has an unknown member ${quote(key)}, which is ignored. ${advice}`;
    });
}

/** A plain object with the members that a protocol has, each function passed through `wrap`. */
export function mapHandlers(
  protocol: Protocol,
  wrap: (original: (...args: unknown[]) => unknown, name: string) => unknown,
): Protocol {
  const entries = memberNames.map((name) => [name, protocol[name as keyof Protocol]] as const);
  return Object.fromEntries(
    entries
      .filter(([, member]) => member !== undefined)
      .map(([name, member]) => [name, typeof member === 'function' ? wrap(member as never, name) : member]),
  ) as unknown as Protocol;
}
