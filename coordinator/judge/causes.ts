// Chooses the faults that an explanation names, and puts them into sentences.
import type { ClockEvent } from '../../shared/trace/events.ts';
import { formatMs, formatNumber, listed, nodeName } from '../../shared/util/format.ts';
import { describeServerEvent } from './client-log.ts';
import type { FaultLog, Firing } from './fault-log.ts';
import { at, byFault, describeFaultedMessage, sentence } from './phrases.ts';

/** What the simulator has found by repeating a broken run without some of its faults. */
export type Blame =
  /** Without any one of these faults, the violation is gone. */
  | { kind: 'needed'; faults: number[] }
  /** No single fault is needed, but these are enough. If there are none, the run breaks with no fault at all. */
  | { kind: 'enough'; faults: number[] }
  /** The run was too long to repeat. */
  | { kind: 'untested' };

interface ViolationContext {
  /** The faults that the description of the violation has mentioned already. */
  named?: (number | null)[];
  /** The nodes that took part, the most important first. Of a fault that repeats, what it did to these is told. */
  involved?: number[];
}

const maxSuspectsNamed = 3;

export class Causes {
  constructor(
    private readonly log: FaultLog,
    private readonly blame: Blame | undefined,
  ) {}

  /** Whether the repeats have shown that the violation does not need this fault. */
  isCleared(fault: number | null): boolean {
    const { blame } = this;
    if (fault === null || blame === undefined || blame.kind === 'untested') return false;
    return blame.kind === 'needed' ? !blame.faults.includes(fault) : blame.faults.length === 0;
  }

  /** The sentences that follow the description of a violation. `noFault` says what it means if no fault is to blame. */
  explain(firings: Firing[], noFault: string, { named = [], involved = [] }: ViolationContext = {}): string[] {
    const { blame, log } = this;
    const blamed = blame === undefined || blame.kind === 'untested' ? null : blame.faults;
    if (blamed?.length === 0) return [`The run also breaks with no fault at all, so ${noFault}.`];
    const rank = ({ node }: Firing): number => (involved.includes(node) ? involved.indexOf(node) : involved.length);
    const closestFirst = firings.toSorted((a, b) => rank(a) - rank(b) || b.atUs - a.atUs);
    const firingOf = (index: number | null): Firing | undefined => closestFirst.find(({ fault }) => fault === index);
    const suspects = closestFirst.filter((event) => event.fault === null || event === firingOf(event.fault));
    const chosen =
      blamed?.flatMap((index) => firingOf(index) ?? log.faults[index].lastFiring ?? []) ??
      (named.length > 0 ? [] : suspects);
    // A delay keeps the order of its link, so it is the least likely cause.
    const isDelay = (event: Firing): number => Number(event.kind === 'mishap' && event.what === 'delayed');
    const told = chosen
      .filter(({ fault }) => !named.includes(fault))
      .sort((a, b) => isDelay(a) - isDelay(b) || b.atUs - a.atUs)
      .slice(0, blamed?.length ?? maxSuspectsNamed)
      .sort((a, b) => isDelay(a) - isDelay(b) || a.atUs - b.atUs);
    if (told.length + named.length === 0) {
      const hasFired = log.firstFiringUs !== null && log.faults.some(({ fired }) => fired > 0);
      return [`No fault had ${hasFired ? 'taken effect by then' : 'fired'}, so ${noFault}.`];
    }
    return [...told.map((event) => sentence(`Before that, ${this.describe(event)}`)), ...this.conclusion()];
  }

  private conclusion(): string[] {
    const { blame, log } = this;
    if (blame === undefined) return [];
    if (blame.kind === 'untested') return ['The run is too long to repeat without each fault, so these are suspects.'];
    const numbers = listed(blame.faults.map((index) => String(index + 1)));
    const [faults, isOne] = [`fault${blame.faults.length > 1 ? 's' : ''} ${numbers}`, blame.faults.length === 1];
    if (blame.kind === 'enough') {
      return [`No single fault is to blame, since the run breaks without any one of them; ${faults} alone can do it.`];
    }
    if (log.faults.filter(({ fired }) => fired > 0).length === 1) return [];
    return [`The same run does not break in this way without ${isOne ? faults : `any one of ${faults}`}.`];
  }

  private describe(event: Firing): string {
    const text = event.fault === null ? '' : ` (${this.log.faults[event.fault].text})`;
    if (event.kind === 'mishap') return describeFaultedMessage(event) + text;
    const node = nodeName(event.node);
    const returnUs = this.log.returnUs(event);
    const cause = event.fault === null ? '' : ` ${byFault(event.fault)}${text}`;
    const when = at(event.atUs) + cause;
    if (event.kind === 'clock') return `the clock of ${node} ${describeClockChange(event)} ${when}`;
    const after = (verb: string): string =>
      returnUs === undefined ? '' : `, and ${verb} ${at(returnUs)}, ${formatMs((returnUs - event.atUs) / 1000)} later`;
    if (event.kind === 'server') {
      const verb = event.what === 'killed' ? 'restarted' : event.what === 'paused' ? 'resumed' : 'healed';
      return describeServerEvent(event) + cause + after(verb);
    }
    if (event.kind === 'thread-down') return `thread ${event.thread} of ${node} was killed ${when}`;
    if (event.kind === 'pause') return `${node} was paused ${when}${after('resumed')}`;
    const restart = returnUs === undefined ? '' : `, and restarted with blank state ${at(returnUs)}`;
    return `${node} ${event.fault === null ? 'died' : 'was killed'} ${when}${restart}`;
  }
}

function describeClockChange({ jumpMs, drift }: ClockEvent): string {
  if (jumpMs !== 0) return `jumped ${formatMs(Math.abs(jumpMs))} ${jumpMs > 0 ? 'forward' : 'back'}`;
  return `began to run ${formatNumber(100 * Math.abs(drift))}% ${drift > 0 ? 'fast' : 'slow'}`;
}
