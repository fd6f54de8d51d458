// These formats have one line per event, in the trace's order. JSON has the whole event, and CSV its main fields.
import type { TraceEvent } from '../../shared/trace/events.ts';
import { InFlight } from '../../shared/trace/in-flight.ts';
import { nodeName } from '../../shared/util/format.ts';
import { csvLines } from './csv.ts';
import { describeEvent } from './describe.ts';
import { type Exporter, hostName, jsonLine } from './exporter.ts';

export class JsonLinesExporter implements Exporter {
  begin(): string {
    return '';
  }

  add(event: TraceEvent): string {
    return `${jsonLine(event)}\n`;
  }

  end(): string {
    return '';
  }
}

const titles = ['atUs', 'node', 'kind', 'thread', 'fence', 'from', 'to', 'id', 'type', 'bytes', 'overhead', 'detail'];
/** The CSV library parses its options on every call, so rows are written in batches. */
const rowsPerCall = 64;

export class CsvExporter implements Exporter {
  private readonly types = new InFlight<string>();
  private readonly rows: unknown[][] = [];

  begin(): string {
    return csvLines([titles]);
  }

  add(event: TraceEvent): string {
    const thread = 'thread' in event ? event.thread : null;
    const fence = 'fence' in event ? event.fence : null;
    this.rows.push([event.atUs, hostName(event.node), event.kind, thread, fence, ...this.rest(event)]);
    return this.rows.length === rowsPerCall ? this.end() : '';
  }

  end(): string {
    return csvLines(this.rows.splice(0));
  }

  /** Gives the remaining columns, of which the first is `from`. */
  private rest(event: TraceEvent): unknown[] {
    const { node } = event;
    switch (event.kind) {
      case 'send': {
        const { to, id, type, bytes, overhead, body } = event;
        this.types.sent(event, type);
        return [nodeName(node), nodeName(to), id, type, bytes, overhead, body === null ? null : jsonLine(body)];
      }
      case 'receive':
        return [nodeName(event.from), nodeName(node), event.id, this.types.received(event), null, null, null];
      case 'mishap':
        this.types.mishap(event);
        return [nodeName(event.from), nodeName(event.to), event.id, event.type, null, null, event.what];
      default:
        return [null, null, null, null, null, null, detailOf(event)];
    }
  }
}

function detailOf(event: TraceEvent): string | null {
  if (event.kind === 'note') return event.text;
  if (event.kind === 'exit') return event.refused ? 'refused' : null;
  if (event.kind === 'enter') return event.token === undefined ? null : `token ${event.token}`;
  if (event.kind === 'request') return event.arrivedUs === undefined ? null : `arrived at ${event.arrivedUs} us`;
  return describeEvent(event, false);
}
