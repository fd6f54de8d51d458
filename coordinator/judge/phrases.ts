import type { LinkFaultEvent } from '../../shared/trace/events.ts';
import { formatMs, nodeName } from '../../shared/util/format.ts';
import type { NodeState } from './cluster-state.ts';

export function at(atUs: number): string {
  return `at ${formatMs(atUs / 1000)}`;
}

export function byFault(fault: number): string {
  return `by fault ${fault + 1}`;
}

export function aOrAn(noun: string): string {
  return `${/^[aeiou]/i.test(noun) ? 'an' : 'a'} ${noun}`;
}

export function plural(noun: string): string {
  if (/[^aeiou]y$/.test(noun)) return `${noun.slice(0, -1)}ies`;
  return /[sxz]$/.test(noun) ? `${noun} messages` : `${noun}s`;
}

/** The thread is named only where a node has several. */
export function threadName(threadsPerNode: number, node: number, thread: number): string {
  return threadsPerNode > 1 ? `${nodeName(node)} (thread ${thread})` : nodeName(node);
}

export function sentence(text: string): string {
  return `${/^n\d/.test(text) ? text : text[0].toUpperCase() + text.slice(1)}.`;
}

/** "dropped at 1.20 s by fault 1" */
export function describeLinkFault({ what, atUs, fault, node, to }: LinkFaultEvent): string {
  if (fault !== null) return `${what} ${at(atUs)} ${byFault(fault)}`;
  return node === to ? `${what} ${at(atUs)}` : `lost ${at(atUs)} because the link was down`;
}

export function describeFaultedMessage(event: LinkFaultEvent): string {
  return `${aOrAn(event.type)} from ${nodeName(event.from)} to ${nodeName(event.to)} was ${describeLinkFault(event)}`;
}

/** "was killed at 1.20 s by fault 1", or null for a node to which nothing has happened. */
export function describeNodeFault({ up, death, paused, upSinceUs }: NodeState): string | null {
  if (paused) return `has been paused since ${formatMs(paused.atUs / 1000)} ${byFault(paused.fault)}`;
  if (death === null) return null;
  const when = `${death.wasInside ? 'inside the section ' : ''}${at(death.atUs)}`;
  const died = death.fault === null ? `died ${when}` : `was killed ${when} ${byFault(death.fault)}`;
  return up ? `${died} and restarted with blank state ${at(upSinceUs)}` : died;
}
