import type { JSX } from 'preact';
import { Badge } from '../../page/common/components.tsx';
import type { ChallengeRules, LibraryEntry } from '../library.ts';
import type { CheckView, SchedulerView } from '../requests.ts';
import { library, readStored, writeStored } from './workspace.ts';

const all = library.filter(({ challenge }) => challenge !== undefined);

/** Both results must belong to the present code and steps. */
export function meetsGoal({ goal }: ChallengeRules, view?: SchedulerView, check?: CheckView): boolean {
  if ('violate' in goal) return view?.violated.some((name) => name === goal.violate) ?? false;
  if ('regenerate' in goal) return (view?.network?.regenerated.length ?? 0) > 0;
  const verdicts: Record<string, string> = { ...check?.properties };
  return check?.failure === undefined && goal.hold.every((name) => verdicts[name] === 'holds');
}

export function wasSolved(id: string): boolean {
  return readStored(`solved:${id}`) === true;
}

export function rememberSolved(id: string): void {
  if (!wasSolved(id)) writeStored(`solved:${id}`, true);
}

interface ChallengeProps {
  entry: LibraryEntry;
  challenge: ChallengeRules;
  isSolved: boolean;
  onOpen(id: string): void;
}

export function ChallengeCard({ entry, challenge, isSolved, onOpen }: ChallengeProps): JSX.Element {
  const number = all.indexOf(entry);
  const next = all[number + 1];
  return (
    <section class={`card challenge ${isSolved ? 'is-solved' : ''}`} aria-label="Challenge">
      <div class="card-head">
        <h2>
          <span class="muted">
            Challenge {number + 1} of {all.length}:
          </span>{' '}
          {entry.title}
        </h2>
        <nav class="row" aria-label="Challenges">
          {all.map(({ id, title }, index) => (
            <button
              key={id}
              type="button"
              class={`small ${wasSolved(id) ? 'is-done' : ''}`}
              title={title}
              aria-label={`Challenge ${index + 1}${wasSolved(id) ? ', done' : ''}`}
              aria-pressed={index === number}
              onClick={() => onOpen(id)}
            >
              {wasSolved(id) ? '✓' : index + 1}
            </button>
          ))}
        </nav>
      </div>
      <p>{challenge.task}</p>
      <div class="row outcome" role="status">
        {isSolved ? (
          <>
            <Badge verdict="holds">Solved</Badge>
            <span>{challenge.lesson}</span>
            {next && (
              <button type="button" class="primary" onClick={() => onOpen(next.id)}>
                Next challenge →
              </button>
            )}
          </>
        ) : (
          <details key={entry.id}>
            <summary>Hint</summary>
            <p>{challenge.hint}</p>
          </details>
        )}
      </div>
    </section>
  );
}
