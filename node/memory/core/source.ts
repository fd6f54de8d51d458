import type { SourcePlace } from '../../../shared/protocols/loaded-protocol.ts';

export type { SourcePlace };

/** Where the code of an algorithm can be read. */
export interface AlgorithmSource {
  /** The text of a file that a place names. */
  textOf(file: string): string | undefined;
  /** For a built-in algorithm: the line of its code that is running now. */
  currentPlace?(): SourcePlace | undefined;
}

export function isAlgorithmFile(target: string): boolean {
  return /\.[cm]?[jt]s$/i.test(target);
}

export function formatPlace({ file, line }: SourcePlace): string {
  return `${file}:${line}`;
}
