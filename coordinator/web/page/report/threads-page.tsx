// A counterexample between threads: time runs down, each thread has a lane, and the variables stand beside each step.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { counted } from '../../../../shared/util/format.ts';
import { stepsFigure } from '../../figures/steps-figure.ts';
import type { ThreadsReport } from '../../page-data.ts';
import { Card, Header, Stepper, Verdict } from '../common/components.tsx';
import { cssColour } from '../common/palette.ts';
import { DownloadButton } from '../common/picture.tsx';
import { SourcePanel } from './thread-source.tsx';

/** With more variables than this, those that never change get no column. */
const roomyColumns = 6;

export function ThreadsPage({ report }: { report: ThreadsReport }): JSX.Element {
  const { name, scenario, threads, steps } = report;
  const memory = scenario.memory === undefined ? '' : `, memory ${scenario.memory}`;
  return (
    <main>
      <Header
        name={name ?? scenario.algorithm}
        setting={`${counted(threads.length, 'thread')}, ${counted(steps.length, 'step')}${memory}`}
      />
      <ThreadsCards report={report} />
    </main>
  );
}

function ThreadsCards({ report }: { report: ThreadsReport }): JSX.Element {
  const { steps, properties, explanation, source } = report;
  const [current, setCurrent] = useState(steps.length);
  return (
    <>
      <Verdict properties={properties} explanation={explanation} isReplay />
      <div class={source ? 'beside-source' : undefined}>
        <Card title="Steps" tools={<DownloadButton name="steps" figure={() => stepsFigure(report)} />}>
          <Stepper
            step={current}
            last={steps.length}
            label={`step ${current} of ${steps.length}`}
            onStep={setCurrent}
          />
          <StepLanes report={report} current={current} onPick={setCurrent} />
          <ul class="legend">
            <li>
              <span class="key bar" style={{ background: 'var(--inside-bar)' }} />
              inside
            </li>
            <li>
              <mark>changed</mark> by that step
            </li>
          </ul>
        </Card>
        {source && (
          <Card title="Source">
            <SourcePanel
              files={source.files}
              next={steps[current - 1]?.next ?? source.start}
              last={steps[current - 1]?.place}
            />
          </Card>
        )}
      </div>
    </>
  );
}

interface StepLanesProps {
  report: Pick<ThreadsReport, 'threads' | 'initial' | 'steps' | 'loopStart'>;
  /** How many steps have been taken. */
  current: number;
  onPick?(step: number): void;
}

export function StepLanes({ report, current, onPick }: StepLanesProps): JSX.Element {
  const { threads, initial, steps, loopStart } = report;
  const frame = useRef<HTMLDivElement>(null);
  const all = Object.keys(initial);
  const constants = all.filter(
    (name) => all.length > roomyColumns && steps.every(({ values }) => values[name] === initial[name]),
  );
  const names = all.filter((name) => !constants.includes(name));
  const rows: typeof steps = [{ thread: -1, words: '', values: initial, inside: [] }, ...steps];

  // Only the table scrolls, so that the verdict stays in sight.
  useLayoutEffect(() => {
    const box = frame.current;
    const row = box?.querySelector<HTMLElement>('[aria-current]');
    if (box && row)
      box.scrollTop = Math.min(
        row.offsetTop - 60,
        Math.max(box.scrollTop, row.offsetTop + row.offsetHeight + 20 - box.clientHeight),
      );
  }, [current]);

  const rowOf = ({ thread, words, values, inside, place }: (typeof rows)[number], number: number): JSX.Element => (
    <tr
      key={number}
      class={number > current ? 'ahead' : undefined}
      onClick={onPick && (() => onPick(number))}
      aria-current={number === current ? 'step' : undefined}
    >
      <th scope="row" class="right">
        {number === 0 ? 'start' : number}
      </th>
      {threads.map((name, lane) => (
        <td
          key={name}
          class={`lane ${inside.includes(lane) ? 'is-inside' : ''} ${lane === thread ? 'acts' : ''}`}
          style={{ '--thread': cssColour(lane) }}
        >
          {lane === thread && (
            <span>
              <b>{name} </b>
              {words}
              {place && <small class="place">{`${place.file.replace(/^.*[\\/]/, '')}:${place.line}`}</small>}
            </span>
          )}
        </td>
      ))}
      {names.map((name) => (
        <td key={name} class="value" data-name={name}>
          {number > 0 && values[name] !== rows[number - 1].values[name] ? <mark>{values[name]}</mark> : values[name]}
        </td>
      ))}
    </tr>
  );
  const loopRow = (
    <tr key="loop" class="loop">
      <td colSpan={1 + threads.length + names.length}>↻ and then, again and again:</td>
    </tr>
  );
  const body = rows.map(rowOf);

  return (
    <>
      <div ref={frame} class="scrolls steps">
        <table class="lanes">
          <thead>
            <tr>
              <th class="right">step</th>
              {threads.map((name) => (
                <th key={name}>{name}</th>
              ))}
              {names.map((name) => (
                <th key={name} class="value">
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>{loopStart === null ? body : body.toSpliced(loopStart + 1, 0, loopRow)}</tbody>
        </table>
      </div>
      {constants.length > 0 && (
        <p class="muted">Throughout: {constants.map((name) => `${name} = ${initial[name]}`).join(', ')}</p>
      )}
    </>
  );
}
