import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { isNameableType } from '../../../../shared/faults/grammar.ts';
import { readDistribution } from '../../../../shared/scenario/distribution.ts';
import { counted, formatCount, formatMs, formatNumber } from '../../../../shared/util/format.ts';
import type { Action } from '../../../live/live-state.ts';
import { typesOf } from '../../figures/run-figures.ts';
import { Badge, Badges, Card, Facts, Header, Sentences } from '../common/components.tsx';
import { download } from '../common/picture.tsx';
import { ClientTraffic, Traffic } from '../common/traffic.tsx';
import { EventList } from '../diagram/event-list.tsx';
import { Connection } from './connection.ts';
import { Controls } from './controls.tsx';
import { FaultsCard } from './faults-card.tsx';
import { NodeCard } from './node-card.tsx';
import { Pictures } from './pictures.tsx';

export function LivePage(): JSX.Element {
  const [, setChanges] = useState(0);
  const redraw = (): void => setChanges((changes) => changes + 1);
  const connection = useMemo(() => new Connection(redraw), []);
  const [refusal, setRefusal] = useState<string | null>(null);
  const { subject, state, problem, chosen, news } = connection;
  if (subject === null || state === undefined) {
    return (
      <main>
        <Header name="Live cluster" setting="" />
        <p class="card" role="status">
          {problem}
        </p>
      </main>
    );
  }

  const attempt = (task: Promise<unknown>): void => {
    setRefusal(null);
    task.catch((error: Error) => setRefusal(error.message));
  };
  const act = (action: Action): void => attempt(connection.act(action));
  const choose = (node: number): void => {
    connection.chosen = node;
    redraw();
  };
  const { result } = state;
  const { progress, ...safety } = result.properties;
  const types = typesOf(subject.messageTypes, result.messages);
  const usualUs = (readDistribution(subject.scenario.latency).meanMs + state.slowMs) * 1000;
  const hints = connection.isRacing ? ['Events come too fast to follow. Slow the messages to see each one.'] : [];
  const dropButton = (type: string): JSX.Element | false =>
    isNameableType(type) && (
      <button
        type="button"
        class="small"
        aria-label={`Drop the next ${type}`}
        onClick={() => act({ kind: 'fault', spec: `drop type=${type} count=1` })}
      >
        Drop next
      </button>
    );

  return (
    <main class="live">
      <Header name={subject.name} setting={subject.setting}>
        <div class="row" role="status" aria-label="Verdict so far">
          <Badges properties={safety} />
          {progress === 'violated' ? <Badges properties={{ progress }} /> : <Badge verdict="holds">no stall</Badge>}
        </div>
      </Header>
      {problem !== null && (
        <p class="card warnings" role="status">
          {problem}
        </p>
      )}
      <fieldset disabled={problem !== null}>
        <Controls
          state={state}
          act={act}
          onSave={() => attempt(connection.scenarioText().then((text) => download('scenario.yaml', 'text/yaml', text)))}
        />
      </fieldset>
      <Pictures connection={connection} subject={subject} types={types} usualUs={usualUs} onChoose={choose} />
      {(result.explanation.length > 0 || result.warnings.length + state.notices.length + hints.length > 0) && (
        <section class="card verdict" aria-label="Explanation">
          <Sentences texts={result.explanation} kind="why" />
          <Sentences texts={[...result.warnings, ...state.notices, ...hints]} kind="warnings" />
        </section>
      )}
      <fieldset class="panels" disabled={problem !== null}>
        <NodeCard id={chosen} node={state.nodes[chosen]} act={act} />
        {result.client ? (
          <ClientTraffic client={result.client} entries={result.entries} />
        ) : (
          <Card title="Messages">
            <Traffic types={types} messages={result.messages} action={dropButton} />
            <Facts
              facts={[
                ['entries', formatCount(result.entries)],
                ['messages per entry', result.entries > 0 ? formatNumber(result.messages.perEntry) : '–'],
                ['median wait', result.entries > 0 ? formatMs(result.waitMs.p50) : '–'],
              ]}
            />
            {result.regenerations > 0 && <p>{counted(result.regenerations, 'token')} regenerated</p>}
          </Card>
        )}
        <FaultsCard state={state} servers={subject.servers} act={act}>
          <EventList steps={news} hasThreads={subject.scenario.threads > 1} />
        </FaultsCard>
      </fieldset>
      {refusal !== null && (
        <div class="toast" role="alert">
          <span>{refusal}</span>
          <button type="button" class="small" onClick={() => setRefusal(null)}>
            Close
          </button>
        </div>
      )}
    </main>
  );
}
