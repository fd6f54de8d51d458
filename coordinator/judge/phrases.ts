import type { MishapEvent } from '../../shared/trace/events.ts';
import { formatMs, nodeName } from '../../shared/words.ts';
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

export function sentence(text: string): string {
  return `${/^n\d/.test(text) ? text : text[0].toUpperCase() + text.slice(1)}.`;
}

/** "dropped at 1.20 s by fault 1" */
export function fateOf({ what, atUs, fault, node, to }: MishapEvent): string {
  if (fault !== null) return `${what} ${at(atUs)} ${byFault(fault)}`;
  return node === to ? `${what} ${at(atUs)}` : `lost ${at(atUs)} because the link was down`;
}

export function describeMishap(event: MishapEvent): string {
  return `${aOrAn(event.type)} from ${nodeName(event.from)} to ${nodeName(event.to)} was ${fateOf(event)}`;
}

/** "was killed at 1.20 s by fault 1", or null for a node to which nothing has happened. */
export function plightOf({ up, death, paused, upSinceUs }: NodeState): string | null {
  if (paused) return `has been paused since ${formatMs(paused.atUs / 1000)} ${byFault(paused.fault)}`;
  if (death === null) return null;
  const when = `${death.wasInside ? 'inside the section ' : ''}${at(death.atUs)}`;
  const died = death.fault === null ? `died ${when}` : `was killed ${when} ${byFault(death.fault)}`;
  return up ? `${died} and restarted with blank state ${at(upSinceUs)}` : died;
}
