// ShiViz's log: each event's text, then its host and its vector clock. A restarted node stays one host, whose
// own entry counts on. The coordinator's commands are not traced, so it is a host that nothing links to.
import type { TraceEvent, TraceHeader } from '../../shared/trace/events.ts';
import { InFlight } from '../../shared/trace/in-flight.ts';
import { describeEvent } from './describe.ts';
import { type Exporter, hostName } from './exporter.ts';

const pattern = String.raw`(?<event>.*)\n(?<host>\S*) (?<clock>{.*})`;

interface Host {
  events: number;
  /** The other entries of its vector clock. The list is never changed in place, so messages can share it. */
  knows: readonly number[];
  /** `knows` as it is printed. */
  text: string;
}

interface Stamp {
  type: string;
  events: number;
  knows: readonly number[];
}

export class ShivizExporter implements Exporter {
  private readonly hosts = new Map<number, Host>();
  private readonly flights = new InFlight<Stamp>();
  private readonly nothing: readonly number[];

  constructor(private readonly header: TraceHeader) {
    this.nothing = new Array<number>(header.scenario.nodes).fill(0);
  }

  /** An upload's first line is its pattern, and its second is what separates executions. */
  begin(): string {
    return `${pattern}\n\n`;
  }

  add(event: TraceEvent): string {
    const host = this.hostOf(event.node);
    const stamp = event.kind === 'receive' ? this.flights.received(event) : undefined;
    host.events++;
    if (event.kind === 'receive' && stamp) learn(host, event.node, stamp, event.from);
    if (event.kind === 'send') this.flights.sent(event, { type: event.type, events: host.events, knows: host.knows });
    if (event.kind === 'mishap') this.flights.mishap(event);
    const name = hostName(event.node);
    const text = describeEvent(event, this.header.scenario.threads > 1, stamp?.type);
    return `${text} at ${event.atUs / 1000} ms\n${name} {"${name}":${host.events}${host.text}}\n`;
  }

  end(): string {
    return '';
  }

  private hostOf(node: number): Host {
    const host = this.hosts.get(node) ?? { events: 0, knows: this.nothing, text: '' };
    if (host.events === 0) this.hosts.set(node, host);
    return host;
  }
}

function learn(host: Host, node: number, stamp: Stamp, sender: number): void {
  host.knows = host.knows.map((known, other) => Math.max(known, other === sender ? stamp.events : stamp.knows[other]));
  host.text = host.knows.reduce(
    (text, known, other) => (known === 0 || other === node ? text : `${text},"${hostName(other)}":${known}`),
    '',
  );
}
