// Shows where the steps have led: who can do what, the variables, and the messages on their way.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { PossibleStep } from '../../../check/stepping/stepper.ts';
import { Verdict } from '../../page/common/components.tsx';
import { cssColour } from '../../page/common/palette.ts';
import type { SchedulerView } from '../requests.ts';
import { Notice } from './controls.tsx';

export function Violations({ view }: { view: SchedulerView }): JSX.Element {
  const { violated, explanation, problem } = view;
  const properties = Object.fromEntries(violated.map((name) => [name, 'violated']));
  return (
    <>
      {problem && <Notice kind="error">{problem}</Notice>}
      {violated.length > 0 && <Verdict properties={properties} explanation={explanation} />}
    </>
  );
}

const messageFaults = { drop: 'lose it', duplicate: 'duplicate' };

interface ActorsProps {
  view: SchedulerView;
  showsFaults: boolean;
  onTake(step: string): void;
}

export function Actors({ view, showsFaults, onTake }: ActorsProps): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const lastActor = useRef<number>();
  const possible = view.possible.filter(({ isFault }) => showsFaults || !isFault);

  // The button that was pressed may be gone, and the keyboard must not lose its place.
  useLayoutEffect(() => {
    const [actor, box] = [lastActor.current, frame.current];
    lastActor.current = undefined;
    if (actor === undefined || box === null || document.activeElement !== document.body) return;
    const next = box.querySelector<HTMLElement>(`[data-actor="${actor}"]`) ?? box.querySelector('button') ?? box;
    next.focus({ preventScroll: true });
  }, [view]);

  const button = ({ step, actor, words, isFault }: PossibleStep, shortWords?: string): JSX.Element => (
    <button
      key={step}
      type="button"
      class={`step ${isFault ? 'is-fault' : ''}`}
      aria-label={shortWords && `${shortWords}: ${words}`}
      title={shortWords && words}
      data-actor={actor}
      data-step={step}
      onClick={() => {
        lastActor.current = actor;
        onTake(step);
      }}
    >
      {shortWords ?? words}
    </button>
  );
  // The faults of a message stand in one short row under its delivery.
  const buttonsOf = (steps: PossibleStep[]): JSX.Element[] =>
    steps.flatMap((own) => {
      if (Object.hasOwn(messageFaults, own.step.split(' ')[0])) return [];
      const faults = Object.entries(messageFaults).flatMap(([kind, words]) => {
        const fault = possible.find(({ step }) => step !== own.step && step === own.step.replace(/^deliver/, kind));
        return fault ? button(fault, words) : [];
      });
      const row = (
        <div key={`faults of ${own.step}`} class="row message-faults">
          {faults}
        </div>
      );
      return faults.length === 0 ? button(own) : [button(own), row];
    });

  return (
    <div ref={frame} class="actors" tabIndex={-1}>
      {view.actors.map(({ name, status, variables }, number) => {
        const own = possible.filter(({ actor }) => actor === number);
        const [faults, steps] = [true, false].map((kind) => own.filter(({ isFault }) => isFault === kind));
        return (
          <section key={name} class={`actor is-${status}`} style={{ '--actor': cssColour(number) }} aria-label={name}>
            <h3>
              <span>
                {view.threads ? 'Thread' : 'Node'} {name}
              </span>{' '}
              <span class="status">{status}</span>
            </h3>
            <Variables values={variables} />
            {buttonsOf(steps)}
            {steps.length === 0 && <p class="muted">It cannot move now.</p>}
            {buttonsOf(faults)}
          </section>
        );
      })}
      {view.network?.time && (
        <section class="actor" aria-label="Time">
          <h3>
            Time <span class="status">{view.network.time}</span>
          </h3>
          {possible.every(({ actor }) => actor >= 0) && (
            <p class="muted">Time stands still while something is due, or while nothing is pending.</p>
          )}
          {buttonsOf(possible.filter(({ actor }) => actor < 0))}
        </section>
      )}
    </div>
  );
}

function Variables({ values, before }: Record<string, Record<string, string | number> | undefined>): JSX.Element {
  return (
    <ul class="variables">
      {Object.entries(values ?? {}).map(([name, value]) => (
        <li key={name}>
          {name} = {before && before[name] !== value ? <mark>{value}</mark> : <b>{value}</b>}
        </li>
      ))}
    </ul>
  );
}

/** What the threads or nodes have in common. */
export function SharedState({ view: { threads, network } }: { view: SchedulerView }): JSX.Element {
  if (threads) {
    const values = [threads.initial, ...threads.steps.map((step) => step.values)];
    return (
      <section class="shared" aria-label="Shared memory">
        <h3>Shared memory</h3>
        <Variables values={values.at(-1)} before={values.at(-2)} />
      </section>
    );
  }
  return (
    <section class="shared" aria-label="Messages in flight">
      <h3>Messages in flight</h3>
      <ul class="variables">
        {network?.inFlight.length === 0 && <li class="muted">none</li>}
        {network?.inFlight.map((text, index) => (
          <li key={index} class="message">
            {text}
          </li>
        ))}
      </ul>
    </section>
  );
}
