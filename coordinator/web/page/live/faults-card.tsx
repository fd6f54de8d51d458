import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { nodeName } from '../../../../shared/util/format.ts';
import type { Action, LiveState } from '../../../live/live-state.ts';
import { Card } from '../common/components.tsx';

interface Props {
  state: LiveState;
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

export function FaultsCard({ state: { nodes, faults, result }, act, children }: Props): JSX.Element {
  const ids = [...nodes.keys()];
  const [side, setSide] = useState(ids.slice(0, Math.floor(ids.length / 2)));
  const [spec, setSpec] = useState('');
  const rest = ids.filter((id) => !side.includes(id));
  const groups = [ids.filter((id) => side.includes(id)), rest].map((group) => group.map(nodeName).join(',')).join('/');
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
          disabled={side.length === 0 || rest.length === 0}
          onClick={() => act({ kind: 'fault', spec: `partition groups=${groups}` })}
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
        <span class="muted">from the rest</span>
      </fieldset>
      <form class="row" onSubmit={inject}>
        <input
          type="text"
          aria-label="A fault"
          placeholder="cut from=n0 to=n1 for=5s"
          required
          spellcheck={false}
          value={spec}
          onInput={(event) => setSpec(event.currentTarget.value)}
        />
        <button type="submit">Inject</button>
      </form>
      <fieldset class="row" aria-label="Examples of faults">
        <span class="muted">Fill in</span>
        {Object.entries(result.client ? nodeExamples : { ...clockExamples, ...nodeExamples }).map(([name, text]) => (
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
