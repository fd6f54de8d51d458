// A path in words: one sentence for each step.

import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import { recoveryTimerPrefix } from '../../../shared/stack/layer.ts';
import { isData } from '../../../shared/stack/retransmit-layer.ts';
import { listed, nodeName } from '../../../shared/util/format.ts';
import { isMapping } from '../../../shared/util/value-readers.ts';
import { formatTime } from './bounds.ts';
import type { Effects } from './checked-node.ts';
import type { MessageModel } from './model.ts';
import { type HandlerCall, type Path, type PathEvent, passesTime, SentMessages } from './path.ts';

/** The lines of the user's file from which each handler sent and entered. */
export type Places = Map<HandlerCall, Effects['places']>;

/** Ticks get no sentences. With time, each sentence begins with its moment instead. */
export function sentencesOf(model: MessageModel, path: Path, places: Places): { stem: string[]; loop: string[] } {
  const sent = new SentMessages(model, path.starts);
  const [stem, loop] = [path.stem, path.loop].map((events) =>
    events.flatMap((event) => {
      const happening = passesTime(event) ? undefined : describeEvent(model, event, sent);
      sent.follow(event);
      if (happening === undefined) return [];
      const effects = event.call ? describeEffects(model, event.call, places.get(event.call)) : [];
      const moment = model.time ? `at ${formatTime(event.atMs)}, ` : '';
      return [`${moment}${happening}${effects.length === 0 ? '' : `: ${effects.join('; ')}`}`];
    }),
  );
  return { stem, loop };
}

export function describeEvent(model: MessageModel, { kind, subject, call }: PathEvent, sent: SentMessages): string {
  const { network, transitions, bounds } = model;
  if (kind === 'request') return `${nodeName(subject)} asks for the lock`;
  if (kind === 'exit') return `${nodeName(subject)} leaves`;
  if (kind === 'crash') return `${nodeName(subject)} CRASHES`;
  if (kind === 'pause') return `${nodeName(subject)} is PAUSED`;
  if (kind === 'resume') return `${nodeName(subject)} resumes`;
  if (kind === 'restart') {
    const stored = call ? transitions.locals[call.local].stored.value : null;
    return `${nodeName(subject)} RESTARTS with ${stored === null ? 'blank state' : `only ${show(stored)} on storage`}`;
  }
  if (kind === 'timer') {
    const { node, name } = transitions.timers[subject];
    return `${nodeName(node)}'s timer "${name}" fires`;
  }
  const { from, to, content } = network.messages[subject];
  if (from === bounds.nodes) return `${nodeName(to)} is told to ${describeCommand(content as MembershipCommand)}`;
  const message = `${describeMessage(model, subject)} from ${nodeName(from)}`;
  if (kind === 'drop') return `${message} to ${nodeName(to)} is LOST`;
  const passed = bounds.links === 'fifo' ? [] : sent.ahead(subject).map((other) => describeMessage(model, other));
  const duplicate = kind === 'duplicate' ? ', and a DUPLICATE stays on the link' : '';
  return `${nodeName(to)} receives ${message}${duplicate}${passed.length === 0 ? '' : `, OVERTAKING ${listed(passed)}`}`;
}

function describeEffects(model: MessageModel, call: HandlerCall, places: Effects['places'] | undefined): string[] {
  const { transitions } = model;
  const { node, local, transition } = call;
  const [before, after] = [local, transition.local].map((number) => transitions.view(number).variables);
  const [oldStored, stored] = [local, transition.local].map((number) => transitions.locals[number].stored);
  const timers = (model.time ? transition.settings : []).flatMap(({ timer, minMs, maxMs }) => {
    const { name } = transitions.timers[timer];
    const length = minMs === maxMs ? formatTime(minMs) : `${formatTime(minMs)} to ${formatTime(maxMs)}`;
    return name.startsWith(recoveryTimerPrefix) ? [] : [`sets "${name}" for ${length}`];
  });
  const token = transition.token === undefined ? '' : ` with token ${transition.token}`;
  return [
    before === null || after === null ? '' : changes('', before, after).join(', '),
    stored.key === oldStored.key ? '' : `stores ${show(stored.value)}`,
    ...transition.regenerated.map((name) => `regenerates ${name}`),
    ...timers,
    ...describeSends(model, transition.messages, places?.sends ?? []),
    transition.entered ? `${nodeName(node)} ENTERS${token}${inBrackets(places?.entry)}` : '',
    transition.lost ? `${nodeName(node)} GIVES UP its section` : '',
  ].filter((effect) => effect !== '');
}

function describeSends(model: MessageModel, messages: number[], places: (string | undefined)[]): string[] {
  const groups: { text: string; place: string | undefined; receivers: string[] }[] = [];
  for (const [index, message] of messages.entries()) {
    const [text, place, last] = [describeMessage(model, message), places[index], groups.at(-1)];
    if (last?.text !== text || last.place !== place) groups.push({ text, place, receivers: [] });
    groups[groups.length - 1].receivers.push(nodeName(model.network.messages[message].to));
  }
  return groups.map(({ text, place, receivers }) => `sends ${text} to ${listed(receivers)}${inBrackets(place)}`);
}

export function describeMessage({ network, bounds }: MessageModel, message: number): string {
  const { content } = network.messages[message];
  const wrapped = bounds.recovery !== 'none' && isData(content);
  const { type, ...fields } = (wrapped ? content.body : content) as TypedMessage;
  const shown = Object.entries(fields).map(([name, value]) => `${name} ${show(value)}`);
  return shown.length === 0 ? type : `${type}(${shown.join(', ')})`;
}

function describeCommand(command: MembershipCommand): string {
  if (command.kind !== 'install') return command.kind;
  return `begin epoch ${command.epoch} with ${listed(command.members.map(nodeName))}`;
}

function inBrackets(place: string | undefined): string {
  return place === undefined ? '' : ` (${place})`;
}

export function show(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (!isMapping(value)) return value === '' ? '""' : String(value);
  const fields = Object.entries(value).map(([name, field]) => `${name} ${show(field)}`);
  return `{${fields.join(', ')}}`;
}

/** Each change as "old → new", under the name of the smallest part that shows it. */
function changes(name: string, before: unknown, after: unknown): string[] {
  if (show(before) === show(after)) return [];
  if (isMapping(before) && isMapping(after)) {
    const keys = Object.keys({ ...before, ...after });
    return keys.flatMap((key) => changes(name === '' ? key : `${name}.${key}`, before[key], after[key]));
  }
  const shownName = name === '' ? 'state' : name;
  if (Array.isArray(before) && Array.isArray(after) && before.length === after.length) {
    const items = before.flatMap((item, index) => changes(`${shownName}[${index}]`, item, after[index]));
    if (items.length === 1) return items;
  }
  return [`${shownName} ${show(before)} → ${show(after)}`];
}
