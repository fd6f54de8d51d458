// A protocol in any language. Each handler sends its event to the user's program, and carries out the answer.
import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { isExecCommand } from '../../../shared/protocols/program-command.ts';
import type { Port, Protocol, TypedMessage } from '../../../shared/protocols/protocol.ts';
import { InputError, messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { listed } from '../../../shared/util/format.ts';
import { closestName, quote } from '../../../shared/util/name-matching.ts';
import { problemOf, unknownMemberWarnings } from '../core/protocol-members.ts';
import { commandsFor } from './commands.ts';
import { type JsonObject, ProgramSession, StartError } from './program-session.ts';

/** The methods of the port, each with the names of its arguments. A name that ends in "?" may be left out. */
const effects: Record<string, string[]> = {
  send: ['to', 'message'],
  broadcast: ['message'],
  enter: ['token?'],
  lost: [],
  setTimer: ['name', 'ms'],
  clearTimer: ['name'],
  store: ['value'],
  note: ['text'],
  regenerated: ['token'],
};
const effectNames = Object.keys(effects);

/** Handlers change their state in place, so a state that is no object is kept under this key of one. */
const boxKey = '(state)';

export function loadProgram(name: string, use: 'model' | 'real'): LoadedProtocol {
  const { session, description } = start(name, use);
  const handle = (event: string, state: JsonObject, node: Port<TypedMessage>, details?: object): JsonObject => {
    const { id, count, stored, params } = node;
    const given = event === 'init' ? undefined : boxKey in state ? state[boxKey] : state;
    const now = description.timed ? node.now() : undefined;
    const answer = session.ask({ event, id, count, state: given, ...details, stored, params, now });
    const problem = problemOfAnswer(answer);
    if (problem !== undefined) throw session.failure(problem);
    replaceState(state, answer.state);
    for (const effect of (answer.effects ?? []) as JsonObject[]) carryOut(effect, node);
    return state;
  };
  const handlers: Omit<Protocol<JsonObject>, 'name'> = {
    init: (node) => handle('init', {}, node),
    request: (state, node) => handle('request', state, node),
    release: (state, node) => handle('release', state, node),
    receive: (state, node, from, message) => handle('receive', state, node, { from, message }),
    timer: (state, node, name) => handle('timer', state, node, { name }),
  };
  // Go and Java write null for a member that has not been set.
  const members = Object.fromEntries(Object.entries(description).filter(([, value]) => value !== null));
  const protocol = { ...members, ...handlers };
  const problem = members.name === undefined ? 'it needs a "name"' : problemOf(protocol);
  if (problem !== undefined) {
    throw new InputError(`${name}: ${session.failure(`its answer to "describe" is wrong: ${problem}`, '').message}`);
  }
  const { messageTypes, circulates, timed, params, summary } = members as Partial<Protocol>;
  const described = { name: members.name as string, messageTypes, circulates, timed, params, summary };
  return { ...described, ...handlers, warnings: unknownMemberWarnings(protocol) };
}

function start(name: string, use: 'model' | 'real'): { session: ProgramSession; description: JsonObject } {
  const commands = commandsFor(name, use);
  let code = '';
  for (const command of commands) {
    const session = new ProgramSession(command, use === 'model');
    try {
      return { session, description: session.describe() };
    } catch (error) {
      if (!(error instanceof StartError)) {
        throw new NoVerdictError(`${name} failed on the event "describe": ${messageOf(error)}`, { cause: error });
      }
      code = error.message;
    }
  }
  const [[program]] = commands;
  const reason =
    code === 'ENOENT' ? 'was not found' : code === 'EACCES' ? 'is not executable' : `did not start (${code})`;
  const hint = isExecCommand(name) ? '' : '; install it, or name another with "exec:COMMAND FILE"';
  throw new InputError(`${name} cannot be run: the command ${quote(program)} ${reason}${hint}`);
}

function problemOfAnswer(answer: JsonObject): string | undefined {
  if (!('state' in answer)) return `the program's answer has no "state": ${quote(answer)}`;
  const unknown = Object.keys(answer).find((key) => key !== 'state' && key !== 'effects');
  if (unknown !== undefined && !('effects' in answer)) {
    return `the program's answer has ${quote(unknown)}, but no "effects"`;
  }
  const list = answer.effects ?? [];
  if (!Array.isArray(list)) return `"effects" must be a list, but it is ${quote(list)}`;
  return list.map(problemOfEffect).find(Boolean);
}

function problemOfEffect(effect: unknown): string | undefined {
  const name: unknown = Object(effect).do;
  if (typeof name !== 'string') return `an effect needs "do", as in {"do":"enter"}, but found ${quote(effect)}`;
  if (!Object.hasOwn(effects, name)) {
    const guess = closestName(name, effectNames);
    const advice = guess ? `did you mean "${guess}"?` : `the effects are ${listed(effectNames, effectNames.length)}`;
    return `the program asked for the unknown effect ${quote(name)}; ${advice}`;
  }
  const missing = effects[name].find((key) => !key.endsWith('?') && !(key in Object(effect)));
  return missing && `the effect "${name}" needs "${missing}", but found ${quote(effect)}`;
}

function carryOut(effect: JsonObject, node: Port<TypedMessage>): void {
  const name = effect.do as 'send';
  const args = effects[name].map((key) => (key.endsWith('?') ? (effect[key.slice(0, -1)] ?? undefined) : effect[key]));
  Reflect.apply(node[name], node, args);
}

function replaceState(state: JsonObject, next: unknown): void {
  const isObject = Object(next) === next && !Array.isArray(next) && !(boxKey in Object(next));
  const fields = isObject && !Object.hasOwn(Object(next), '__proto__') ? next : { [boxKey]: next };
  for (const key of Object.keys(state).reverse()) delete state[key];
  Object.assign(state, fields);
}
