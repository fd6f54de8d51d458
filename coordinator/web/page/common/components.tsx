// The pieces that every view is made of.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Properties } from '../../../../shared/verdict.ts';
import { propertyInWords } from '../../property-words.ts';
import { useDark, useKeys } from './hooks.ts';

interface HeaderProps {
  name: string;
  setting: string;
  children?: ComponentChildren;
}

export function Header({ name, setting, children }: HeaderProps): JSX.Element {
  const [isDark, setDark] = useDark();
  useEffect(() => {
    document.title = `${name} · mutexlab`;
  }, [name]);
  return (
    <header class="masthead">
      <div class="titles">
        <span class="brand">mutexlab</span>
        <h1>{name}</h1>
        <span class="setting">{setting}</span>
      </div>
      <div class="row">
        {children}
        <button
          type="button"
          class="theme"
          onClick={() => setDark(!isDark)}
          aria-label={`Switch to the ${isDark ? 'light' : 'dark'} theme`}
        >
          {isDark ? 'Light' : 'Dark'}
        </button>
      </div>
    </header>
  );
}

interface CardProps {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, tools, children }: CardProps): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <h2>{title}</h2>
        {tools && <div class="row">{tools}</div>}
      </div>
      {children}
    </section>
  );
}

const signs = { holds: '✓', violated: '✕', unknown: '?' } as const;

/** A badge has a sign as well as a colour, for readers who cannot tell the colours apart. */
export function Badge({
  verdict,
  children,
}: {
  verdict: keyof typeof signs;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <span class={`badge ${verdict}`}>
      <span aria-hidden="true">{signs[verdict]}</span> {children}
    </span>
  );
}

export function Badges({ properties }: { properties: Properties }): JSX.Element {
  return (
    <>
      {Object.entries(properties).map(([name, verdict]) => (
        <Badge key={name} verdict={verdict}>
          {propertyInWords(name)} {verdict}
        </Badge>
      ))}
    </>
  );
}

export function Sentences({
  texts,
  kind,
}: {
  texts: string[];
  kind: 'why' | 'warnings' | 'findings';
}): JSX.Element | null {
  if (texts.length === 0) return null;
  return (
    <ul class={`sentences ${kind}`}>
      {texts.map((text, index) => (
        <li key={index}>{text}</li>
      ))}
    </ul>
  );
}

interface VerdictProps {
  properties: Properties;
  explanation: string[];
  warnings?: string[];
  /** The verdicts are about one chosen list of steps, and not about the algorithm. */
  isReplay?: boolean;
}

export function Verdict({ properties, explanation, warnings = [], isReplay }: VerdictProps): JSX.Element {
  return (
    <section class="card verdict" aria-label="Verdict">
      <div class="row">
        <Badges properties={properties} />
      </div>
      <Sentences texts={explanation} kind="why" />
      <Sentences texts={warnings} kind="warnings" />
      {isReplay && Object.values(properties).includes('holds') && (
        <p class="muted">These verdicts are about these steps only. Other steps may violate what holds here.</p>
      )}
    </section>
  );
}

interface ChoiceProps<Value> {
  label: string;
  options: [Value, string][];
  value: Value;
  onChange(value: Value): void;
}

export function Choice<Value>({ label, options, value, onChange }: ChoiceProps<Value>): JSX.Element {
  return (
    <fieldset class="choice" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={text} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

export function Facts({ facts }: { facts: [string, string][] }): JSX.Element {
  return (
    <dl class="facts">
      {facts.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface StepperProps {
  /** The current step, from 0 to `last`. */
  step: number;
  last: number;
  label: string;
  onStep(step: number): void;
}

export function Stepper({ step, last, label, onStep }: StepperProps): JSX.Element {
  const go = (to: number): void => onStep(Math.max(0, Math.min(last, to)));
  useKeys({ ArrowLeft: () => go(step - 1), ArrowRight: () => go(step + 1) });
  return (
    <div class="row stepper">
      <button type="button" aria-disabled={step === 0} aria-keyshortcuts="ArrowLeft" onClick={() => go(step - 1)}>
        ← Back
      </button>
      <button type="button" aria-disabled={step === last} aria-keyshortcuts="ArrowRight" onClick={() => go(step + 1)}>
        Step →
      </button>
      <input
        type="range"
        aria-label="Step"
        min={0}
        max={last}
        value={step}
        onInput={(event) => go(Number(event.currentTarget.value))}
      />
      <span class="muted">{label}</span>
    </div>
  );
}
