import type { JSX } from 'preact';
import { counted, formatCount, formatMs, formatNumber } from '../../../../shared/util/format.ts';
import type { RunResult } from '../../../judge/result.ts';
import { coldStartNote } from '../../../judge/timing.ts';
import { drawHistogram } from '../../figures/bar-charts.ts';
import { typesOf, waitsFigure } from '../../figures/run-figures.ts';
import type { RunReport } from '../../page-data.ts';
import { Card, Facts, Header, Verdict } from '../common/components.tsx';
import { DownloadButton, Picture } from '../common/picture.tsx';
import { ClientTraffic, Traffic } from '../common/traffic.tsx';
import { Replay } from './replay.tsx';

export function RunPage({ report }: { report: RunReport }): JSX.Element {
  return (
    <main>
      <Header name={report.subject.name} setting={report.subject.setting} />
      <RunCards report={report} />
    </main>
  );
}

/** The report without its header, for use within another page. */
export function RunCards({ report }: { report: RunReport }): JSX.Element {
  const { subject, result, windows, waits } = report;
  const { messages, formula, waitMs, faults } = result;
  const types = typesOf(subject.messageTypes, messages);
  const perEntry: [string, string][] = result.entries > 0 ? [['per entry', formatNumber(messages.perEntry)]] : [];
  const textbook: [string, string][] = formula ? [['formula', formula.text]] : [];
  return (
    <>
      <Verdict
        properties={result.properties}
        explanation={result.explanation}
        warnings={[...report.warnings, ...result.warnings]}
        isReplay={result.scenario.steps !== undefined}
      />
      {windows.length > 0 && <Replay report={report} />}
      <div class="panels">
        <Card
          title="Waits"
          tools={waits.length > 0 && <DownloadButton name="waits" figure={() => waitsFigure(report)} />}
        >
          {waits.length === 0 ? (
            <p class="muted">Nobody entered.</p>
          ) : (
            <Picture draw={(width) => drawHistogram(waits, width)} />
          )}
          {waits.length > 0 && <Facts facts={Object.entries(waitMs).map(([name, ms]) => [name, formatMs(ms)])} />}
        </Card>
        {result.client ? (
          <ClientTraffic client={result.client} />
        ) : (
          <Card title="Messages">
            <Traffic types={types} messages={messages} />
            <Facts facts={[['in all', formatCount(messages.total)], ...perEntry, ...textbook]} />
          </Card>
        )}
        <Card title="Entries and faults">
          <Facts facts={factsOf(result)} />
          {coldStartNote(result) && <p class="muted">{coldStartNote(result)}</p>}
          {faults.length === 0 && !result.scenario.steps && <p class="muted">No fault was injected.</p>}
          {faults.map(({ fault, fired }, index) => (
            <div key={index} class="fault">
              <span>
                {index + 1}. {fault}
              </span>
              <span class="muted">fired {counted(fired, 'time')}</span>
            </div>
          ))}
        </Card>
      </div>
    </>
  );
}

function factsOf({
  entries,
  entriesPerSecond,
  resource,
  regenerations,
  epochs,
  recoveryMs,
  overload,
  scenario,
}: RunResult): [string, string][] {
  const facts: [string, string | false][] = [
    ['entries', formatCount(entries)],
    [`per ${scenario.engine === 'sim' ? 'simulated ' : ''}second`, formatNumber(entriesPerSecond)],
    ['counter', formatCount(resource.value)],
    ['backlog', overload !== undefined && formatCount(overload.backlog)],
    ['writes refused', resource.refused > 0 && formatCount(resource.refused)],
    ['regenerations', regenerations > 0 && formatCount(regenerations)],
    ['regroupings', epochs.length > 0 && formatCount(epochs.length)],
    ['recovered within', recoveryMs !== null && formatMs(recoveryMs)],
  ];
  return facts.flatMap(([label, value]) => (value === false ? [] : [[label, value]]));
}
