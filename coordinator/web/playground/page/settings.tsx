// The bounds of the model. The checker and the scheduler share them, and each is a flag of `mutexlab check`.
import type { JSX } from 'preact';
import type { Fields } from '../library.ts';
import type { CodeInfo } from '../requests.ts';
import { Field } from './controls.tsx';

interface SettingsProps {
  info: CodeInfo;
  settings: Fields;
  /** The simulator of a protocol has fields of its own for the rest. */
  isForSimulator: boolean;
  onChange(settings: Fields): void;
}

type Options = [string, string][];

const orDefault = (...values: (string | number)[]): Options => [
  ['', 'default'],
  ...values.map((value): [string, string] => [`${value}`, `${value}`]),
];
const memories: Options = [
  ['', 'no store buffers (sc)'],
  ['tso', 'store buffers (tso)'],
  ['pso', 'a buffer for each word (pso)'],
];
const links: Options = [
  ['', 'keep their order'],
  ['unordered', 'may overtake'],
];
const crashes: Options = [
  ['', 'none'],
  ['crash:1', 'one crash'],
];
const faults: Options = [
  ...crashes,
  ['restart:1', 'one restart'],
  ['drop:1', 'one lost message'],
  ['duplicate:1', 'one duplicate'],
  ['drop:1,duplicate:1,restart:1', 'one of each'],
];

/** These are the only settings that mean something to this code. */
function fieldsFor({ kind, isLock, usesTime, hasParams, disciplines }: CodeInfo): [string, string, Options | string][] {
  const all: [applies: boolean, key: string, label: string, optionsOrExample: Options | string][] = [
    [kind === 'threads', 'threads', 'Threads', orDefault(1, 2, 3, 4, 5)],
    [kind === 'protocol', 'nodes', 'Nodes', orDefault(2, 3, 4, 5)],
    [true, 'entries', 'Rounds each', orDefault(1, 2, 3, 'forever')],
    [kind === 'threads', 'memory', 'Memory', memories],
    [disciplines.length > 1, 'discipline', 'Monitor discipline', orDefault(...disciplines)],
    [kind === 'protocol', 'links', 'Messages', links],
    [kind === 'protocol' || isLock, 'faults', 'Faults to check', isLock ? crashes : faults],
    [usesTime, 'maxDelay', 'Longest delay', 'such as 10ms'],
    [usesTime, 'maxHold', 'Longest hold', 'any'],
    [usesTime, 'maxPause', 'Longest pause', 'none'],
    [usesTime, 'maxTime', 'End of time', 'none'],
    [hasParams, 'params', 'Params', 'name=value'],
  ];
  return all.flatMap(([applies, ...field]) => (applies ? [field] : []));
}

export function SettingsBar({ info, settings, isForSimulator, onChange }: SettingsProps): JSX.Element {
  const fields = fieldsFor(info);
  // A setting that is left from other code must stay in sight, or the user could not clear it.
  const others = Object.keys(settings).filter((key) => settings[key] !== '' && !fields.some(([own]) => own === key));
  return (
    <fieldset class="fields" aria-label="Settings">
      {[...fields, ...others.map((key) => [key, key, ''] as const)]
        .filter(([key]) => !isForSimulator || key === 'nodes' || key === 'params')
        .map(([key, label, more]) => (
          <Field
            key={key}
            label={label}
            value={settings[key]}
            {...(typeof more === 'string' ? { placeholder: more } : { options: more })}
            onChange={(value) => onChange({ ...settings, [key]: value })}
          />
        ))}
    </fieldset>
  );
}
