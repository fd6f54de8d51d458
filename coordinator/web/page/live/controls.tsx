import type { JSX } from 'preact';
import { formatCount, nodeName } from '../../../../shared/util/format.ts';
import { formatDuration } from '../../../../shared/util/value-readers.ts';
import type { Action, HeldMessage, LiveState } from '../../../live/live-state.ts';
import { Choice } from '../common/components.tsx';
import { useKeys } from '../common/hooks.ts';

interface Props {
  state: LiveState;
  act(action: Action): void;
  onSave(): void;
}

const slowings = [0, 250, 1000, 3000];
const mostHeldShown = 7;

export function Controls({ state: { automatic, slowMs, held, result }, act, onSave }: Props): JSX.Element {
  const switchLoad = (): void => act({ kind: 'automatic', on: !automatic });
  const switchHold = (): void => act({ kind: 'hold', on: held === null });
  const release = (): void => act({ kind: 'release' });
  // A lock client's links are byte streams, which have no messages to hold.
  const hasMessages = !result.client;
  useKeys({ l: switchLoad, ...(hasMessages && { h: switchHold, n: release }) });
  const paces = [...new Set([...slowings, slowMs])].sort((a, b) => a - b);
  return (
    <section class="card controls" aria-label="Controls">
      <div class="row spread">
        <button type="button" role="switch" aria-checked={automatic} aria-keyshortcuts="l" onClick={switchLoad}>
          Automatic load
        </button>
        <div class="row">
          <span>Slow by</span>
          <Choice
            label="Slow the messages by"
            options={paces.map((ms) => [ms, formatDuration(ms)])}
            value={slowMs}
            onChange={(ms) => act({ kind: 'slow', ms })}
          />
        </div>
        {hasMessages && (
          <div class="row">
            <button type="button" role="switch" aria-checked={held !== null} aria-keyshortcuts="h" onClick={switchHold}>
              Hold deliveries
            </button>
            <button type="button" aria-disabled={!held?.length} aria-keyshortcuts="n" onClick={release}>
              Release next
            </button>
          </div>
        )}
        <button type="button" class="last" onClick={onSave}>
          Save as scenario
        </button>
      </div>
      {held && <Held held={held} act={act} />}
    </section>
  );
}

/** Only the first message of each link is offered, since a link keeps its order. */
function Held({ held, act }: { held: HeldMessage[]; act: Props['act'] }): JSX.Element {
  const heads = new Map<string, HeldMessage>();
  for (const message of held) {
    const link = `${nodeName(message.from)} → ${nodeName(message.to)}`;
    if (!heads.has(link) && heads.size < mostHeldShown) heads.set(link, message);
  }
  return (
    <div class="row held">
      <span class="muted">{formatCount(held.length)} held</span>
      {[...heads].map(([link, { from, to, type }]) => (
        <button key={link} type="button" class="small" onClick={() => act({ kind: 'release', from, to })}>
          {type} {link}
        </button>
      ))}
    </div>
  );
}
