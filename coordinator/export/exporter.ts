import type { TraceEvent } from '../../shared/trace/events.ts';
import { nodeName } from '../../shared/util/format.ts';

/** Turns a trace into text, one event at a time, keeping nothing that grows with the trace. */
export interface Exporter {
  begin(): string;
  add(event: TraceEvent): string;
  end(): string;
}

export function hostName(node: number): string {
  return node < 0 ? 'coordinator' : nodeName(node);
}

/** JSON on one line, even for readers that also break lines at NEL and the Unicode separators. */
export function jsonLine(value: unknown): string {
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
