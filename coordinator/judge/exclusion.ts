import type { EnterEvent, ExitEvent } from '../../shared/trace/events.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { Causes } from './causes.ts';

/** A section is `killed` at the time of the fault that killed it, and has `died` when the death was noticed. */
export type SectionEnd =
  { how: 'exit'; atUs: number; event: ExitEvent } | { how: 'lost' | 'killed' | 'died' | 'evicted'; atUs: number };

/** Exclusion is judged by fences, or for a timed protocol by overlap in true time. */
export interface ExclusionJudge {
  readonly verdict: Verdict;
  /** When the first violating entry was made. */
  readonly firstViolationUs: number | null;
  /** Whether the first violation had two threads inside at once. */
  readonly hasOverlap: boolean;
  /** A message that carried this fence was delivered. */
  delivered(fence: number): void;
  enter(event: EnterEvent): void;
  /** Ends the section of one thread, or with null those of all the node's threads. */
  end(node: number, thread: number | null, ending: SectionEnd): void;
  conclude(): void;
  explain(causes: Causes): string[];
}
