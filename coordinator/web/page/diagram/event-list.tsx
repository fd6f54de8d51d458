import type { JSX } from 'preact';
import { formatMs } from '../../../../shared/util/format.ts';
import type { TimelineStep } from '../../figures/timeline.ts';
import { narrate } from './narrate.ts';

interface Props {
  steps: TimelineStep[];
  hasThreads: boolean;
  current?: TimelineStep;
}

export function EventList({ steps, hasThreads, current }: Props): JSX.Element {
  return (
    <ol class="events">
      {steps.map((step) => (
        <li key={step.at.step} aria-current={step === current ? 'step' : undefined}>
          <span class="muted right">{formatMoment(step.at.us / 1000)}</span>
          <span>{narrate(step, hasThreads)}</span>
        </li>
      ))}
    </ol>
  );
}

/** Neighbouring events are often a millisecond apart, so seconds get three decimal places. */
function formatMoment(ms: number): string {
  return ms < 1000 ? formatMs(ms) : `${(ms / 1000).toFixed(3)} s`;
}
