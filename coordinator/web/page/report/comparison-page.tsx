import type { JSX } from 'preact';
import { counted } from '../../../../shared/util/format.ts';
import type { ComparisonReport } from '../../page-data.ts';
import { Badge, Card, Header, Sentences } from '../common/components.tsx';
import { Charts } from './charts.tsx';

const outcomeBadges = [
  ['holds', 'holds', 'with every property holding'],
  ['violated', 'violated', 'with a violation'],
  ['stalled', 'violated', 'stalled'],
  ['failed', 'unknown', 'failed'],
  ['unknown', 'unknown', 'without a verdict'],
] as const;

export function ComparisonPage({ report }: { report: ComparisonReport }): JSX.Element {
  const { title, outcomes, notes, findings, tables, legend } = report;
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
      {findings.length > 0 && (
        <Card title="Which to use">
          {findings.map(({ heading, sentences }) => (
            <div key={heading}>
              {heading && <h3>{heading}</h3>}
              <Sentences texts={sentences} kind="findings" />
            </div>
          ))}
        </Card>
      )}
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

function Table({ title, columns }: ComparisonReport['tables'][number]): JSX.Element {
  return (
    <Card title={title}>
      <div class="scrolls">
        <table class="figures">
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
