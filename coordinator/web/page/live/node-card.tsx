import type { JSX } from 'preact';
import { counted, listed, nodeName } from '../../../../shared/util/format.ts';
import type { Action, LiveNode } from '../../../live/live-state.ts';
import { Card } from '../common/components.tsx';
import { useKeys } from '../common/hooks.ts';

interface Props {
  id: number;
  node: LiveNode;
  act(action: Action): void;
}

export function NodeCard({ id, node, act }: Props): JSX.Element {
  const { state, pid, threads, waitingFor, variables } = node;
  const name = nodeName(id);
  const ask = (): void => act({ kind: 'ask', node: id });
  const revive = (): void => act({ kind: 'revive', node: id });
  const inject = (kind: string) => (): void => act({ kind: 'fault', spec: `${kind} node=${name}` });
  const canAsk = state !== 'paused' && threads.some(({ phase }) => phase === 'idle');
  const awaited = waitingFor.map(({ type, from }) => (from === undefined ? type : `${type} from ${nodeName(from)}`));
  const entries: [string, unknown][] =
    typeof variables === 'object' ? Object.entries(variables ?? {}) : [['state', variables]];
  useKeys({ a: ask });
  return (
    <Card
      title={`Node ${name}`}
      tools={<span class="muted">{state === 'dead' || pid === null ? state : `${state} · pid ${pid}`}</span>}
    >
      <div class="row">
        <button type="button" class="primary" aria-disabled={!canAsk} aria-keyshortcuts="a" onClick={ask}>
          Ask for the lock
        </button>
        <button type="button" aria-disabled={state === 'dead'} onClick={state === 'paused' ? revive : inject('pause')}>
          {state === 'paused' ? 'Resume' : 'Pause'}
        </button>
        <button type="button" onClick={state === 'dead' ? revive : inject('crash')}>
          {state === 'dead' ? 'Restart' : 'Crash'}
        </button>
      </div>
      <table class="variables">
        <tbody>
          {entries.map(([variable, value]) => (
            <tr key={variable}>
              <th scope="row">{variable}</th>
              <td>{JSON.stringify(value, null, 1)?.replace(/\s*\n\s*/g, ' ')}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <ul class="threads">
        {threads.map(({ phase, entries }, thread) => (
          <li key={thread}>
            <span class={`dot ${phase}`} /> thread {thread}: {phase}, {counted(entries, 'entry', 'entries')}
          </li>
        ))}
      </ul>
      {awaited.length > 0 && <p class="muted">Waits for {listed(awaited, 4)}.</p>}
    </Card>
  );
}
