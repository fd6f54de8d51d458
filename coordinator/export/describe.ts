import { formatFence } from '../../shared/stack/fence.ts';
import type { TraceEvent } from '../../shared/trace/events.ts';
import { nodeName } from '../../shared/util/format.ts';
import { jsonLine } from './exporter.ts';

/** Users' text is quoted unless it is a plain word, so it can neither end the line nor pass for a clock. */
function word(text: string): string {
  return /^[\w-]+$/.test(text) ? text : jsonLine(text);
}

function byFault(fault: number | null): string {
  return fault === null ? '' : ` by fault ${fault + 1}`;
}

/** An event as one line that starts with its kind. `receivedType` is the type of a receipt's message. */
export function describeEvent(event: TraceEvent, hasThreads: boolean, receivedType = 'message'): string {
  const thread = hasThreads && 'thread' in event ? ` on thread ${event.thread}` : '';
  switch (event.kind) {
    case 'send': {
      const body = event.body === null ? '' : ` ${jsonLine(event.body)}`;
      return `send ${word(event.type)} #${event.id} to ${nodeName(event.to)}${event.overhead ? ' (overhead)' : ''}${body}`;
    }
    case 'receive':
      return `receive ${word(receivedType)} #${event.id} from ${nodeName(event.from)}`;
    case 'mishap':
      return `${event.what} ${word(event.type)} #${event.id} from ${nodeName(event.from)} to ${nodeName(event.to)}${byFault(event.fault)}`;
    case 'enter':
      return `enter with ${formatFence(event.fence)}${event.token === undefined ? '' : ` and token ${event.token}`}${thread}`;
    case 'lost':
      return `lost with ${formatFence(event.fence)}${thread}`;
    case 'timer':
      return `timer ${word(event.name)} ${event.action}${event.action === 'set' ? ` to ${event.ms} ms` : ''}`;
    case 'clock':
      return `clock jump ${event.jumpMs} ms, offset ${event.offsetMs} ms, drift ${event.drift}${byFault(event.fault)}`;
    case 'client':
      return `client ${event.what}${event.text && ` ${jsonLine(event.text)}`}`;
    case 'server':
      return `server ${word(event.server)} ${event.what}${byFault(event.fault)}`;
    case 'server-traffic':
      return `server-traffic of ${event.roundTrips} round trips and ${event.bytes} bytes so far`;
    case 'exit':
      return `exit with ${formatFence(event.fence)}${thread}${event.refused ? ', its write refused' : ''}`;
    case 'note':
      return `note ${jsonLine(event.text)}`;
    case 'regenerated':
      return `regenerated ${word(event.token)}`;
    case 'up':
      return event.incarnation === 0 ? 'up' : `up after restart ${event.incarnation}`;
    case 'down':
      return `down${byFault(event.fault)}${event.detail && ` ${jsonLine(event.detail)}`}`;
    case 'thread-down':
    case 'pause':
      return `${event.kind}${thread}${byFault(event.fault)}`;
    case 'fault':
      return `fault ${event.fault + 1} ${event.active ? 'on' : 'off'} ${jsonLine(event.text)}`;
    case 'epoch': {
      const evicted = event.evicted.map(({ node, cause }) => `, evicting ${nodeName(node)} (${cause})`);
      return `epoch ${event.epoch} with ${event.members.map(nodeName).join(' ') || 'nobody'}${evicted.join('')}`;
    }
    case 'invariant':
      return `invariant ${event.holds ? 'holds' : 'violated'}`;
    case 'end':
      return `end ${event.ending}${event.detail && ` ${jsonLine(event.detail)}`}`;
    default:
      return `${word(event.kind)}${thread}`;
  }
}
