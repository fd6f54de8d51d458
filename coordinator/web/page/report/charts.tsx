// The charts of a comparison, with the controls that choose what they show.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { metrics, type SweepKey, slicesOf } from '../../../compare/sweep.ts';
import { chartFigure, drawChart, hasFigures, metricNames } from '../../figures/comparison-figures.ts';
import type { ComparisonReport } from '../../page-data.ts';
import { Card, Choice } from '../common/components.tsx';
import { DownloadButton, Picture } from '../common/picture.tsx';

const scales: [boolean | undefined, string][] = [
  [undefined, 'Automatic'],
  [false, 'Linear'],
  [true, 'Logarithmic'],
];

export function Charts({ report }: { report: ComparisonReport }): JSX.Element {
  const { axes, points } = report;
  const [across, setAcross] = useState<SweepKey | null>(axes[0] ?? null);
  const [heading, setHeading] = useState('heavy load');
  const [hidden, setHidden] = useState<string[]>([]);
  const [isLogarithmic, setLogarithmic] = useState<boolean | undefined>(undefined);
  const [pointedAt, setPointedAt] = useState<string | undefined>(undefined);
  const slices = slicesOf(points, across);
  const slice = slices.find((one) => one.heading === heading) ?? slices[0];
  const shown = { ...slice, points: slice.points.filter(({ series }) => !hidden.includes(series)) };
  const highlighted = hidden.includes(pointedAt ?? '') ? undefined : pointedAt;
  const formulas = new Map(slice.points.map(({ series, formula }) => [series, formula?.text]));
  const toggle = (name: string): void =>
    setHidden(hidden.includes(name) ? hidden.filter((other) => other !== name) : [...hidden, name]);
  const tools = (
    <>
      {axes.length > 1 && (
        <Choice
          label="Horizontal axis"
          options={axes.map((key) => [key, `by ${key}`])}
          value={across}
          onChange={setAcross}
        />
      )}
      {slice.across !== null && (
        <Choice label="Scale" options={scales} value={isLogarithmic} onChange={setLogarithmic} />
      )}
    </>
  );
  return (
    <>
      {(axes.length > 0 || slices.length > 1) && (
        <Card title="Protocols" tools={tools}>
          {slices.length > 1 && (
            <fieldset class="row" aria-label="Settings">
              {slices.map(({ heading: text }) => (
                <button
                  key={text}
                  type="button"
                  class="small"
                  aria-pressed={text === slice.heading}
                  onClick={() => setHeading(text)}
                >
                  {text}
                </button>
              ))}
            </fieldset>
          )}
          <div class="row series">
            {[...formulas].map(([name, formula]) => (
              <label key={name} onMouseEnter={() => setPointedAt(name)} onMouseLeave={() => setPointedAt(undefined)}>
                <input type="checkbox" checked={!hidden.includes(name)} onChange={() => toggle(name)} />
                <span>
                  {name} <span class="muted">{formula}</span>
                </span>
              </label>
            ))}
          </div>
        </Card>
      )}
      <div class="charts">
        {metrics.map((metric) =>
          hasFigures(shown, metric) ? (
            <Card
              key={metric}
              title={metricNames[metric]}
              tools={
                <DownloadButton name={metric} figure={() => chartFigure(report, [shown], metric, { isLogarithmic })} />
              }
            >
              <Picture draw={(width) => drawChart(report, shown, metric, width, { isLogarithmic, highlighted })} />
            </Card>
          ) : (
            <Card key={metric} title={metricNames[metric]}>
              <p class="muted">No run that is shown has this figure.</p>
            </Card>
          ),
        )}
      </div>
    </>
  );
}
