// One or several runs on real threads. Such a run keeps figures, but no steps.
import type { JSX } from 'preact';
import { counted, formatCount } from '../../../../shared/util/format.ts';
import type { ThreadsResult } from '../../../threads/result.ts';
import { Badges, Card, Facts, Header, Sentences } from '../common/components.tsx';
import { cssColour } from '../common/palette.ts';
import './threads.css';

const nameOf = ({ name, scenario }: ThreadsResult): string => name ?? scenario.algorithm;

export function ThreadRunPage({ runs }: { runs: ThreadsResult[] }): JSX.Element {
  return (
    <main>
      <Header name={runs.map(nameOf).join(', ')} setting="on real threads" />
      {runs.map((run, index) => (
        <RunCard key={index} run={run} />
      ))}
      <p class="muted footnotes">A clean run proves nothing. The command "mutexlab check" tries every interleaving.</p>
    </main>
  );
}

function RunCard({ run }: { run: ThreadsResult }): JSX.Element {
  const { algorithm: _, threads: __, ...settings } = run.scenario;
  const setting = [counted(run.threads.length, 'thread'), ...Object.entries(settings).map((pair) => pair.join(' '))];
  return (
    <Card title={`${nameOf(run)}: ${setting.join(', ')}`}>
      <div class="row">
        <Badges properties={run.properties} />
      </div>
      <Sentences texts={run.explanation} kind="why" />
      <Facts facts={factsOf(run)} />
      <div class="scrolls">
        <table class="figures">
          <thead>
            <tr>
              <th>thread</th>
              <th class="right">completed</th>
              <th colSpan={2}>share until the first thread had finished</th>
            </tr>
          </thead>
          <tbody>
            {run.threads.map(({ id, role, entries, share }, thread) => (
              <tr key={id}>
                <th scope="row">{role ? `${id} (${role})` : id}</th>
                <td class="right">{formatCount(entries)}</td>
                <td class="right">{`${Math.round(100 * share)}%`}</td>
                <td style={{ width: '60%' }}>
                  <span class="share-bar" style={{ width: `${100 * share}%`, '--thread': cssColour(thread) }} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Card>
  );
}

function factsOf(run: ThreadsResult): [string, string][] {
  const { entries, entriesPerSecond, contended, overtaking, counter, answer, speedUp } = run;
  const count = (value: number | null | undefined): string | undefined =>
    typeof value === 'number' ? formatCount(Math.round(value)) : undefined;
  const facts: [string, string | undefined][] = [
    ['completed', count(entries)],
    ['per second', count(entriesPerSecond)],
    ['had to wait', count(contended)],
    ['worst overtaking', count(overtaking)],
    ['lost updates', count(counter && counter.writes - counter.value)],
    ['answer', answer],
    ['speed-up', speedUp === undefined ? undefined : `${speedUp} × one thread`],
  ];
  return facts.filter((fact): fact is [string, string] => fact[1] !== undefined);
}
