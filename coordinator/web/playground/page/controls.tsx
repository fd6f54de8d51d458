// Small parts that the panels share.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { counted } from '../../../../shared/util/format.ts';
import { propertyInWords } from '../../property-words.ts';
import type { JobProgress } from '../requests.ts';

interface RunningProps {
  job: { isRunning: boolean; progress?: JobProgress; stop(): void };
  text: string;
  /** Work that usually ends at once is shown only if it takes longer than this. */
  afterMs?: number;
}

export function Running({ job, text, afterMs = 0 }: RunningProps): JSX.Element | null {
  const { isRunning, progress } = job;
  const [isLate, setLate] = useState(false);
  useEffect(() => {
    setLate(false);
    const timer = isRunning ? setTimeout(() => setLate(true), afterMs) : undefined;
    return () => clearTimeout(timer);
  }, [isRunning]);
  if (!isRunning || (afterMs > 0 && !isLate)) return null;
  return (
    <div class="card running">
      <span>
        {text}{' '}
        {progress && ('states' in progress ? counted(progress.states, 'state') : counted(progress.events, 'event'))}
      </span>
      <button type="button" onClick={job.stop}>
        Stop
      </button>
    </div>
  );
}

export function Notice({
  kind,
  children,
}: {
  kind: 'error' | 'warning' | 'info';
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class={`notice ${kind}`} role={kind === 'error' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

interface FieldProps {
  label: string;
  value: string | undefined;
  /** With these, it is a menu of values and their texts. */
  options?: [string, string][];
  placeholder?: string;
  onChange(value: string): void;
}

export function Field({ label, value = '', options, placeholder, onChange }: FieldProps): JSX.Element {
  const change = ({ currentTarget }: { currentTarget: { value: string } }): void => onChange(currentTarget.value);
  // The text is kept here while it is typed, since each change of a setting runs the code again.
  const [typed, setTyped] = useState(value);
  useEffect(() => setTyped(value), [value]);
  if (options === undefined) {
    return (
      <label class="field">
        {label}
        <input
          type="text"
          value={typed}
          placeholder={placeholder}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
          onChange={change}
        />
      </label>
    );
  }
  const all = options.some(([option]) => option === value) ? options : [...options, [value, value]];
  return (
    <label class="field">
      {label}
      <select aria-label={label} value={value} onChange={change}>
        {all.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

const meanings: Record<string, string> = {
  exclusion: 'At most one is inside the critical section at a time.',
  progress: 'The system never gets stuck: if some are waiting, one of them gets on.',
  independence: 'One that asks while nobody else wants the lock gets it.',
  eventualEntry: 'Each one that asks enters in the end, so nobody starves.',
  invariant: 'The rules that the code itself states are never broken.',
  tokenOrder: 'Each entry has a higher fencing token than all before it.',
  integrity: 'No update that was made inside the critical section is lost.',
};

export function Meanings({ properties }: { properties: string[] }): JSX.Element {
  return (
    <dl class="meanings">
      {properties.map((name) => (
        <div key={name}>
          <dt>{propertyInWords(name)}</dt>
          <dd>{meanings[name]}</dd>
        </div>
      ))}
    </dl>
  );
}
