import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../../../shared/util/format.ts';
import type { ChartPoint, ComparisonReport, Metric } from '../../page-data.ts';
import { Badge, Card, Choice, Header, Sentences } from '../common/components.tsx';
import { BarChart, LineChart, Marker, type Series } from './charts.tsx';

const outcomeBadges = [
  ['holds', 'holds', 'with every property holding'],
  ['violated', 'violated', 'with a violation'],
  ['stalled', 'violated', 'stalled'],
  ['failed', 'unknown', 'failed'],
  ['unknown', 'unknown', 'without a verdict'],
] as const;

export function ComparisonPage({ report }: { report: ComparisonReport }): JSX.Element {
  const { title, outcomes, notes, tables, legend } = report;
  return (
    <main>
      <Header name="Comparison" setting={title} />
      <section class="card verdict" aria-label="Verdict">
        <div class="row">
          {outcomeBadges.map(([outcome, verdict, words]) => {
            const count = outcomes[outcome];
            return (
              count && (
                <Badge key={outcome} verdict={verdict}>
                  {counted(count, 'run')} {words}
                </Badge>
              )
            );
          })}
        </div>
        {notes.map(({ heading, sentences, replay }, index) => (
          <details key={index} open={notes.length <= 2}>
            <summary>{heading}</summary>
            <Sentences texts={sentences} kind="why" />
            {replay && <code>{replay}</code>}
          </details>
        ))}
      </section>
      <Charts report={report} />
      {tables.map((table) => (
        <Table key={table.title} {...table} />
      ))}
      <ul class="footnotes muted">
        {legend.map((text) => (
          <li key={text}>{text}</li>
        ))}
      </ul>
    </main>
  );
}

function Charts({ report: { points, syncUnit, isSimulated } }: { report: ComparisonReport }): JSX.Element {
  const loads = [...new Set(points.map(({ load }) => load))];
  const [load, setLoad] = useState(loads.includes('heavy') ? 'heavy' : loads[0]);
  const [hidden, setHidden] = useState<string[]>([]);
  const [isLogarithmic, setLogarithmic] = useState(false);
  const [spotlit, setSpotlit] = useState<string | null>(null);
  const series = seriesOf(points, load, hidden.includes(spotlit ?? '') ? null : spotlit);
  const shown = series.filter(({ name }) => !hidden.includes(name));
  const hasSizes = points.some(({ nodes }) => nodes !== points[0].nodes);
  const simulated = isSimulated ? 'simulated ' : '';
  const charts: [Metric, string, string][] = [
    ['messages', 'Messages per entry', 'messages per entry'],
    ['sync', 'Synchronisation delay', `mean, in ${syncUnit}`],
    ['throughput', 'Throughput', `entries per ${simulated}second`],
    ['wait', 'Wait for the lock', `median, in ${simulated}ms`],
  ];
  const toggle = (name: string): void =>
    setHidden(hidden.includes(name) ? hidden.filter((other) => other !== name) : [...hidden, name]);
  const scales: [boolean, string][] = [
    [false, 'Linear'],
    [true, 'Logarithmic'],
  ];
  const tools = (
    <>
      {loads.length > 1 && (
        <Choice label="Load" options={loads.map((name) => [name, `${name} load`])} value={load} onChange={setLoad} />
      )}
      {hasSizes && <Choice label="Scale" options={scales} value={isLogarithmic} onChange={setLogarithmic} />}
    </>
  );
  const formulaKey = <span class="muted">{hasSizes ? 'dashed' : 'tick'}: the formula, or its upper bound</span>;
  return (
    <>
      {(hasSizes || loads.length > 1) && (
        <Card title="Protocols" tools={tools}>
          <div class="row series">
            {series.map(({ name, index, points: [{ formula }] }) => (
              <label key={name} onMouseEnter={() => setSpotlit(name)} onMouseLeave={() => setSpotlit(null)}>
                <input type="checkbox" checked={!hidden.includes(name)} onChange={() => toggle(name)} />
                <svg width={14} height={14} aria-hidden="true">
                  <Marker index={index} x={7} y={7} />
                </svg>
                <span>
                  {name} <span class="muted">{formula?.text}</span>
                </span>
              </label>
            ))}
          </div>
        </Card>
      )}
      <div class="charts">
        {charts.map(([metric, title, unit]) => (
          <Card key={metric} title={title} tools={metric === 'messages' && formulaKey}>
            {!shown.some((one) => one.points.some((point) => point[metric] !== null)) ? (
              <p class="muted">No run that is shown has this figure.</p>
            ) : hasSizes ? (
              <LineChart series={shown} {...{ metric, unit, isLogarithmic }} />
            ) : (
              <BarChart series={shown} {...{ metric, unit }} />
            )}
          </Card>
        ))}
      </div>
    </>
  );
}

function seriesOf(points: ChartPoint[], load: string, spotlit: string | null): Series[] {
  const sorted = points.filter((point) => point.load === load).sort((a, b) => a.nodes - b.nodes);
  return [...new Set(points.map(({ series }) => series))]
    .map((name, index) => ({
      name,
      index,
      isDimmed: name !== (spotlit ?? name),
      points: sorted.filter(({ series }) => series === name),
    }))
    .filter((series) => series.points.length > 0);
}

function Table({ title, columns }: ComparisonReport['tables'][number]): JSX.Element {
  return (
    <Card title={title}>
      <div class="scrolls">
        <table class="sheet">
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column.title} class={column.align}>
                  {column.title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {columns[0].cells.map((_, row) => (
              <tr key={row}>
                {columns.map(({ title, align, cells }) => (
                  <td key={title} class={title === 'verdict' && cells[row] !== 'holds' ? 'alarm' : align}>
                    {cells[row]}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Card>
  );
}
