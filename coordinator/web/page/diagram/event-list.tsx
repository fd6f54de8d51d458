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
          <span class="muted right">{formatMs(step.at.us / 1000)}</span>
          <span>{narrate(step, hasThreads)}</span>
        </li>
      ))}
    </ol>
  );
}
