// A counterexample between threads: time runs down, each thread has a lane, and the variables stand beside each step.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { counted } from '../../../../shared/util/format.ts';
import type { ThreadsReport } from '../../page-data.ts';
import { Card, Header, Stepper, Verdict } from '../common/components.tsx';
import { cssColour } from '../common/palette.ts';

/** With more variables than this, those that never change get no column. */
const roomyColumns = 6;

export function ThreadsPage({ report }: { report: ThreadsReport }): JSX.Element {
  const { scenario, threads, initial, steps, loopStart, properties, explanation } = report;
  const [current, setCurrent] = useState(steps.length);
  const frame = useRef<HTMLDivElement>(null);
  const all = Object.keys(initial);
  const constants = all.filter(
    (name) => all.length > roomyColumns && steps.every(({ values }) => values[name] === initial[name]),
  );
  const names = all.filter((name) => !constants.includes(name));
  const rows = [{ thread: -1, words: '', values: initial, inside: [] as number[] }, ...steps];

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

  const rowOf = ({ thread, words, values, inside }: (typeof rows)[number], number: number): JSX.Element => (
    <tr
      key={number}
      class={number > current ? 'ahead' : undefined}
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
    <main>
      <Header
        name={scenario.algorithm}
        setting={`${counted(threads.length, 'thread')}, ${counted(steps.length, 'step')}`}
      />
      <Verdict properties={properties} explanation={explanation} />
      <Card title="Steps">
        <Stepper step={current} last={steps.length} label={`step ${current} of ${steps.length}`} onStep={setCurrent} />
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
    </main>
  );
}
