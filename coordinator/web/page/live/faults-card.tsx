import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { nodeName } from '../../../../shared/util/format.ts';
import type { Action, LiveState } from '../../../live/live-state.ts';
import { Card } from '../common/components.tsx';

interface Props {
  state: LiveState;
  /** Given for a lock client. */
  servers?: string[];
  act(action: Action): void;
  children: ComponentChildren;
}

/** Each is put into the field, where the user can change it before injecting it. */
const clockExamples = {
  'Clock jump': 'clock node=n0 jump=2s',
  'Clock drift': 'clock node=n0 drift=0.1 for=30s',
};
const nodeExamples = {
  'Random pauses': 'pause node=random for=2s every=10s',
  'Random restarts': 'crash node=random for=2s every=10s',
};

function examplesFor(servers: string[] | undefined): Record<string, string> {
  if (servers === undefined) return { ...clockExamples, ...nodeExamples };
  const [server] = servers;
  if (server === undefined) return nodeExamples;
  return {
    'Cut the holder off': `cut from=holder to=${server} for=5s`,
    'Pause the server': `pause node=${server} for=5s`,
    ...nodeExamples,
  };
}

export function FaultsCard({ state: { nodes, faults }, servers, act, children }: Props): JSX.Element {
  const ids = [...nodes.keys()];
  const [side, setSide] = useState(ids.slice(0, Math.floor(ids.length / 2)));
  const [spec, setSpec] = useState('');
  const rest = ids.filter((id) => !side.includes(id));
  // A lock client's servers stay with the rest.
  const groups = [ids.filter((id) => side.includes(id)).map(nodeName), [...rest.map(nodeName), ...(servers ?? [])]];
  const inject = (event: Event): void => {
    event.preventDefault();
    act({ kind: 'fault', spec });
  };
  const heal = (
    <button type="button" class="small" onClick={() => act({ kind: 'heal' })}>
      Heal all
    </button>
  );
  return (
    <Card title="Faults" tools={heal}>
      <fieldset class="row sides" aria-label="The nodes on one side of a partition">
        <button
          type="button"
          disabled={groups.some((group) => group.length === 0) || servers?.length === 0}
          onClick={() =>
            act({ kind: 'fault', spec: `partition groups=${groups.map((group) => group.join(',')).join('/')}` })
          }
        >
          Partition
        </button>
        {ids.map((id) => (
          <button
            key={id}
            type="button"
            class="small"
            aria-pressed={side.includes(id)}
            onClick={() => setSide(side.includes(id) ? side.filter((other) => other !== id) : [...side, id])}
          >
            {nodeName(id)}
          </button>
        ))}
        <span class="muted">from the rest{servers?.length ? ' and the servers' : ''}</span>
      </fieldset>
      <form class="row" onSubmit={inject}>
        <input
          type="text"
          aria-label="A fault"
          placeholder={servers ? 'pause node=holder for=5s' : 'cut from=n0 to=n1 for=5s'}
          required
          spellcheck={false}
          value={spec}
          onInput={(event) => setSpec(event.currentTarget.value)}
        />
        <button type="submit">Inject</button>
      </form>
      <fieldset class="row" aria-label="Examples of faults">
        <span class="muted">Fill in</span>
        {Object.entries(examplesFor(servers)).map(([name, text]) => (
          <button key={name} type="button" class="small" title={text} onClick={() => setSpec(text)}>
            {name}
          </button>
        ))}
      </fieldset>
      {faults.map(({ index, text, active }) => (
        <div key={index} class="fault">
          <span>
            {index + 1}. {text}
            {!active && (text.includes(' every=') ? ' (until its next turn)' : ' (not started)')}
          </span>
          <button
            type="button"
            class="small"
            aria-label={`End fault ${index + 1}`}
            onClick={() => act({ kind: 'end-fault', index })}
          >
            End
          </button>
        </div>
      ))}
      {children}
    </Card>
  );
}
