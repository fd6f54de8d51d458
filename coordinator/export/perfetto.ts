// Chrome's trace JSON, which Perfetto opens. A node is a process with a track for its messages, one for its
// outages, and one per thread and per timer. The format needs no order, so a slice is written once it has ended.
import type { ReceiveEvent, TraceEvent, TraceHeader } from '../../shared/trace/events.ts';
import { InFlight } from '../../shared/trace/in-flight.ts';
import { nodeName } from '../../shared/util/format.ts';
import { describeEvent } from './describe.ts';
import { type Exporter, hostName } from './exporter.ts';

interface Track {
  pid: number;
  tid: number;
  /** Slices on one track must not overlap, although a trace's times need not rise. */
  freeNs: number;
  open: { name: string; startNs: number; args: object } | null;
}

/** An arrow binds to the slice around its ends, so events of one instant are set this far apart. */
const stepNs = 10;
const markNs = 8;

export class PerfettoExporter implements Exporter {
  private readonly tracks = new Map<number, Map<string, Track>>();
  private readonly flights = new InFlight<{ type: string; track: Track; startNs: number }>();
  private text = '';
  private separator = '';
  private lastTid: number;
  private arrows = 0;
  private latestUs = 0;

  constructor(private readonly header: TraceHeader) {
    // Perfetto takes a thread whose id is that of a process for its main thread, so the ids start above those.
    this.lastTid = header.scenario.nodes + 1;
  }

  begin(): string {
    return `{"displayTimeUnit":"ms","otherData":${JSON.stringify(this.header)},"traceEvents":[\n`;
  }

  add(event: TraceEvent): string {
    this.latestUs = Math.max(this.latestUs, event.atUs);
    this.draw(event);
    return this.take();
  }

  end(): string {
    for (const tracks of this.tracks.values())
      for (const track of tracks.values()) this.close(track, this.latestUs, true);
    return `${this.take()}\n]}\n`;
  }

  private draw(event: TraceEvent): void {
    const { node, atUs } = event;
    switch (event.kind) {
      case 'send': {
        const { type, to, id, bytes, overhead, body } = event;
        const track = this.track(node, 'messages');
        const args = { to: nodeName(to), id, bytes, body: body ?? undefined };
        const startNs = this.mark(track, `send ${type}`, overhead ? 'overhead' : 'send', atUs * 1000, args);
        return this.flights.sent(event, { type, track, startNs });
      }
      case 'receive':
        return this.drawReceipt(event);
      case 'request':
        return this.open(this.track(node, `thread ${event.thread}`), 'waiting', atUs, {});
      case 'enter':
        return this.open(this.track(node, `thread ${event.thread}`), 'inside', atUs, {
          fence: event.fence,
          token: event.token,
        });
      case 'timer':
        if (event.action === 'set')
          return this.open(this.track(node, `timer ${event.name}`), event.name, atUs, { ms: event.ms });
        this.close(this.tracks.get(node)?.get(`timer ${event.name}`), atUs, false);
        break;
      case 'exit':
      case 'lost':
      case 'thread-down':
        this.close(this.track(node, `thread ${event.thread}`), atUs, event.kind !== 'exit');
        if (event.kind === 'exit' && !event.refused) return;
        break;
      case 'down':
        for (const track of this.tracks.get(node)?.values() ?? []) this.close(track, atUs, true);
        this.open(this.track(node, 'outages'), 'down', atUs, {});
        break;
      case 'pause':
        this.open(this.track(node, 'outages'), 'paused', atUs, {});
        break;
      case 'up':
      case 'resume':
        this.close(this.tracks.get(node)?.get('outages'), atUs, false);
        break;
      case 'fault':
        if (event.active) this.open(this.track(node, `fault ${event.fault + 1}`), event.text, atUs, {});
        else this.close(this.tracks.get(node)?.get(`fault ${event.fault + 1}`), atUs, false);
        break;
      case 'mishap':
        this.flights.mishap(event);
    }
    const name = event.kind === 'note' ? event.text : describeEvent(event, this.header.scenario.threads > 1);
    const { pid, tid } = this.track(node, 'events');
    this.emit({ name, cat: event.kind, ph: 'i', s: 't', ts: atUs, pid, tid });
  }

  /** Each copy that arrives gets an arrow of its own, and a lost message leaves none dangling. */
  private drawReceipt(event: ReceiveEvent): void {
    const sent = this.flights.received(event);
    const track = this.track(event.node, 'messages');
    const earliestNs = Math.max(event.atUs * 1000, sent ? sent.startNs + stepNs : 0);
    const args = { from: nodeName(event.from), id: event.id };
    const startNs = this.mark(track, `receive ${sent?.type ?? 'message'}`, 'receive', earliestNs, args);
    if (sent === undefined) return;
    const [name, id] = [sent.type, ++this.arrows];
    const [from, to] = [(sent.startNs + markNs / 2) / 1000, (startNs + markNs / 2) / 1000];
    this.emit({ name, cat: 'message', ph: 's', id, ts: from, pid: sent.track.pid, tid: sent.track.tid });
    this.emit({ name, cat: 'message', ph: 'f', bp: 'e', id, ts: to, pid: track.pid, tid: track.tid });
  }

  /** Gives the time at which it was drawn. */
  private mark(track: Track, name: string, cat: string, earliestNs: number, args: object): number {
    const startNs = Math.max(earliestNs, track.freeNs);
    track.freeNs = startNs + stepNs;
    this.emit({ name, cat, ph: 'X', ts: startNs / 1000, dur: markNs / 1000, pid: track.pid, tid: track.tid, args });
    return startNs;
  }

  private open(track: Track, name: string, atUs: number, args: object): void {
    this.close(track, atUs, false);
    track.open = { name, startNs: Math.max(atUs * 1000, track.freeNs), args };
  }

  private close(track: Track | undefined, atUs: number, isCutShort: boolean): void {
    if (!track?.open) return;
    const { name, startNs } = track.open;
    const args = isCutShort ? { ...track.open.args, unfinished: true } : track.open.args;
    track.freeNs = Math.max(atUs * 1000, startNs);
    track.open = null;
    const dur = (track.freeNs - startNs) / 1000;
    this.emit({ name, cat: 'state', ph: 'X', ts: startNs / 1000, dur, pid: track.pid, tid: track.tid, args });
  }

  private track(node: number, name: string): Track {
    const pid = node < 0 ? this.header.scenario.nodes + 1 : node + 1;
    let tracks = this.tracks.get(node);
    if (tracks === undefined) {
      tracks = new Map();
      this.tracks.set(node, tracks);
      this.emit({ name: 'process_name', ph: 'M', pid, args: { name: hostName(node) } });
      this.emit({ name: 'process_sort_index', ph: 'M', pid, args: { sort_index: pid } });
    }
    let track = tracks.get(name);
    if (track === undefined) {
      track = { pid, tid: ++this.lastTid, freeNs: 0, open: null };
      tracks.set(name, track);
      this.emit({ name: 'thread_name', ph: 'M', pid, tid: track.tid, args: { name } });
    }
    return track;
  }

  private emit(record: object): void {
    this.text += this.separator + JSON.stringify(record);
    this.separator = ',\n';
  }

  private take(): string {
    const { text } = this;
    this.text = '';
    return text;
  }
}
