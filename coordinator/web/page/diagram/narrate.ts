import { formatFence } from '../../../../shared/stack/fence.ts';
import { counted, formatMs, listed, nodeName } from '../../../../shared/util/format.ts';
import { aOrAn } from '../../../judge/phrases.ts';
import { describeFields } from '../../figures/diagram-arrows.ts';
import { describeClock, type TimelineStep } from '../../figures/timeline.ts';

const clientWords = {
  'acquire-failed': 'fails to get the lock',
  'release-failed': 'fails to release the lock',
  lost: 'learns that it has lost the lock',
};

/** An event in plain words. */
export function narrate({ event, arrow }: TimelineStep, hasThreads: boolean): string {
  const who = nodeName(event.node) + (hasThreads && 'thread' in event ? ` (thread ${event.thread})` : '');
  switch (event.kind) {
    case 'request':
      return `${who} asks for the lock`;
    case 'enter':
      return `${who} enters with ${formatFence(event.fence)}${event.token === undefined ? '' : ` and token ${event.token}`}`;
    case 'lost':
      return `${who} gives the lock up, without its write`;
    case 'timer':
      if (event.action === 'set') return `${who} sets its timer "${event.name}" to ${formatMs(event.ms)}`;
      return event.action === 'fire'
        ? `${who}'s timer "${event.name}" fires`
        : `${who} clears its timer "${event.name}"`;
    case 'clock':
      return `${who}'s ${describeClock(event)}`;
    case 'client':
      return `${who} ${clientWords[event.what]}${event.text && `: ${event.text}`}`;
    case 'server':
      return event.node < 0
        ? `${event.server} is ${event.what}`
        : `the link between ${who} and ${event.server} is ${event.what}`;
    case 'server-traffic':
      return `the clients have made ${counted(event.roundTrips, 'round trip')} so far`;
    case 'exit':
      return event.refused
        ? `${who} leaves, and its write is refused`
        : `${who} leaves, having written ${event.read + 1}`;
    case 'send':
      return `${who} sends ${aOrAn(event.type)} to ${nodeName(event.to)}${contentOf(event.body)}`;
    case 'receive':
      return `${who} receives ${aOrAn(arrow?.message.type ?? 'message')} from ${nodeName(event.from)}${contentOf(arrow?.message.body)}`;
    case 'mishap':
      return `${aOrAn(event.type)} from ${nodeName(event.from)} to ${nodeName(event.to)} is ${event.what}`;
    case 'note':
      return `${who} notes: ${event.text}`;
    case 'regenerated':
      return `${who} regenerates ${event.token}`;
    case 'finish':
      return `${who} has made all its entries`;
    case 'thread-down':
      return `${who} is killed`;
    case 'up':
      return event.incarnation === 0 ? `${who} starts` : `${who} restarts with blank memory`;
    case 'down':
      return event.fault === null ? `${who} dies` : `${who} is killed`;
    case 'pause':
      return `${who} is paused`;
    case 'resume':
      return `${who} resumes`;
    case 'fault':
      return `fault ${event.fault + 1} ${event.active ? 'starts' : 'ends'}: ${event.text}`;
    case 'epoch':
      return `epoch ${event.epoch} begins with ${listed(event.members.map(nodeName)) || 'nobody'}`;
    case 'stall':
      return 'nobody can enter any more';
    case 'loop':
      return 'the steps are back where their loop began';
    case 'end':
      return `the run ends: ${event.ending}`;
    case 'invariant':
      return `the protocol's invariant ${event.holds ? 'holds' : 'is violated'}`;
    default:
      return (event as { kind: string }).kind;
  }
}

function contentOf(body: unknown): string {
  const fields = describeFields(body);
  return fields && ` (${fields})`;
}
