import type { LinkFaultEvent, ReceiveEvent, SendEvent } from '../../shared/trace/events.ts';
import { formatCount } from '../../shared/util/format.ts';
import type { FaultLog } from './fault-log.ts';
import { at, plural } from './phrases.ts';
import type { Traffic } from './traffic.ts';

/** A copy that is lost never arrives, so the oldest are forgotten. */
const maxCopiesAwaited = 100_000;
/** This many more messages than the nodes have any use for, all descended from copies, show that they multiply. */
const multiplyingMargin = 2000;

/** Follows each duplicated message until its second copy arrives, and notices when the copies multiply. */
export class Duplicates {
  private readonly awaited = new Map<string, { event: LinkFaultEvent; arrivals: number }>();
  /** The duplication whose second copy is being handled now. */
  private handling: LinkFaultEvent | null = null;
  private passedOn = 0;

  constructor(
    private readonly nodes: number,
    private readonly faults: FaultLog,
    private readonly traffic: Traffic,
    private readonly onMultiplying: (message: string) => void,
  ) {}

  made(event: LinkFaultEvent): void {
    const { awaited } = this;
    // Many go at once, since a Map is slow to find its first key again after each deletion.
    if (awaited.size === maxCopiesAwaited) {
      for (const key of [...awaited.keys()].slice(0, maxCopiesAwaited / 2)) awaited.delete(key);
    }
    awaited.set(`${event.from} ${event.id}`, { event, arrivals: 0 });
  }

  received({ from, id }: ReceiveEvent): void {
    this.handling = null;
    const copy = this.awaited.size === 0 ? undefined : this.awaited.get(`${from} ${id}`);
    if (copy === undefined || ++copy.arrivals < 2) return;
    this.awaited.delete(`${from} ${id}`);
    this.handling = copy.event;
    this.faults.tookEffect(copy.event);
  }

  sent({ node, type, overhead, atUs }: SendEvent): void {
    const { handling, nodes } = this;
    if (handling === null || handling.fault === null || overhead) return;
    if (node !== handling.to || type !== handling.type || ++this.passedOn < multiplyingMargin) return;
    const { inFlight } = this.traffic;
    // Copies that merely trail their originals by a long time can be many without any harm.
    if (inFlight - this.awaited.size < multiplyingMargin + 4 * nodes * nodes) return;
    const fault = `Fault ${handling.fault + 1} (${this.faults.faults[handling.fault].text})`;
    this.onMultiplying(
      `${fault} makes ${plural(type)} multiply: each copy is passed on, and may be copied again. ` +
        `${formatCount(inFlight)} messages were on their way ${at(atUs)}, so the run was ended there.`,
    );
  }
}
