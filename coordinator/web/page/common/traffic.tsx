import type { ComponentChildren, JSX } from 'preact';
import { formatCount, formatNumber } from '../../../../shared/util/format.ts';
import type { ClientSummary } from '../../../judge/client-log.ts';
import type { RunResult } from '../../../judge/result.ts';
import { Card, Facts } from './components.tsx';
import { cssColour } from './palette.ts';

interface Props {
  types: string[];
  messages: RunResult['messages'];
  /** Gives the button that stands beside a message type. */
  action?(type: string): ComponentChildren;
}

export function Traffic({ types, messages, action }: Props): JSX.Element {
  const counts = new Map(Object.entries(messages.byType));
  const most = Math.max(1, messages.overhead, ...counts.values());
  const row = (name: string, count: number, colour: number): JSX.Element => (
    <tr key={colour}>
      <th scope="row">{name}</th>
      <td class="meter">
        <div style={{ width: `${(100 * count) / most}%`, background: cssColour(colour) }} />
      </td>
      <td class="right">{formatCount(count)}</td>
      {action && <td class="right">{colour >= 0 && action(name)}</td>}
    </tr>
  );
  if (types.length === 0) return <p class="muted">No message has been sent.</p>;
  return (
    <table class="traffic">
      <tbody>
        {types.map((type, index) => row(type, counts.get(type) ?? 0, index))}
        {messages.overhead > 0 && row('overhead', messages.overhead, -1)}
      </tbody>
    </table>
  );
}

/** A lock client talks to its servers over byte streams, so it has no messages to count. */
export function ClientTraffic({ client, entries }: { client: ClientSummary; entries?: number }): JSX.Element {
  const facts: [string, string][] = [
    ['round trips per entry', formatNumber(client.roundTripsPerEntry)],
    ['bytes per entry', formatCount(Math.round(client.bytesPerEntry))],
    ['failed acquires', formatCount(client.failedAcquires)],
    ['failed releases', formatCount(client.failedReleases)],
  ];
  return (
    <Card title="Client and servers">
      <Facts facts={entries === undefined ? facts : [['entries', formatCount(entries)], ...facts]} />
    </Card>
  );
}
