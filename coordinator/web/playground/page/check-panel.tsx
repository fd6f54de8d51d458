import type { JSX } from 'preact';
import { counted, formatMs } from '../../../../shared/util/format.ts';
import { Card, Verdict } from '../../page/common/components.tsx';
import type { CheckView } from '../requests.ts';
import { Meanings } from './controls.tsx';

interface CheckPanelProps {
  result: CheckView;
  onOpen(counterexample: CheckView['counterexamples'][number]): void;
}

export function CheckPanel({ result, onOpen }: CheckPanelProps): JSX.Element {
  const { properties, explanation, bounds, states, elapsedMs, notes, counterexamples } = result;
  return (
    <>
      <Verdict properties={properties} explanation={explanation} />
      {counterexamples.map((counterexample, index) => {
        const { title, stem, loop } = counterexample;
        const open = (
          <button type="button" class={index === 0 ? 'primary' : ''} onClick={() => onOpen(counterexample)}>
            Step through it
          </button>
        );
        return (
          <Card key={index} title={title} tools={open}>
            <StepList steps={[...stem, ...loop]} loopStart={loop.length > 0 ? stem.length : null} />
          </Card>
        );
      })}
      <Card title="What was checked">
        <p>
          The checker went through <b>{counted(states, 'state')}</b> in {formatMs(elapsedMs)}, with {bounds.join(', ')}.
        </p>
        <Meanings properties={Object.keys(properties)} />
        {notes.length > 0 && <p class="muted notes">{notes.join('\n')}</p>}
      </Card>
    </>
  );
}

export function StepList({ steps, loopStart }: { steps: string[]; loopStart: number | null }): JSX.Element {
  return (
    <ol class="step-list">
      {steps.map((words, index) => (
        <li key={index} class={index === loopStart ? 'loop-start' : undefined}>
          {index === loopStart && <div class="loop-note">↻ and then, again and again:</div>}
          <span class="muted">{index + 1}.</span>
          <span>{words.replace(/\([\w.-]+:(\d+)\)/g, '(line $1)')}</span>
        </li>
      ))}
    </ol>
  );
}
