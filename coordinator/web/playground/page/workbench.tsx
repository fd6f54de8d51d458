// The editor, and beside it the three things that can be done with the code.
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Fields } from '../library.ts';
import type { CodeInfo } from '../requests.ts';
import { ChallengeCard, meetsGoal, rememberSolved } from './challenge-card.tsx';
import { CheckPanel } from './check-panel.tsx';
import { CodeCard } from './code-card.tsx';
import { Notice, Running } from './controls.tsx';
import { emptyHistory, stepsTaken, withSteps } from './history.ts';
import { SchedulerPanel, UndoButtons } from './scheduler-panel.tsx';
import { SettingsBar } from './settings.tsx';
import { ScenarioFields, SimulatePanel } from './simulate-panel.tsx';
import { useJob } from './use-job.ts';
import { type Draft, draftOf, entryOf, subjectOf, type Workspace } from './workspace.ts';

type Mode = 'schedule' | 'check' | 'simulate';

const modes: [Mode, title: string, about: string][] = [
  ['schedule', 'Be the scheduler', 'You choose each step'],
  ['check', 'Check', 'Try every order of steps'],
  ['simulate', 'Simulate', 'Watch one run'],
];

/** The code is loaded again once the user has stopped typing for this long. */
const typingMs = 400;

/** It keeps results, so give it a new `key` for another file. */
export function Workbench({ workspace }: { workspace: Workspace }): JSX.Element {
  const { draft, isTrusted, change } = workspace;
  const { history, simulation } = draft;
  const entry = entryOf(draft.id);
  const challenge = entry?.challenge;
  const subject = subjectOf(draft);
  const steps = stepsTaken(history);
  const anyFault = challenge === undefined;
  const [mode, setMode] = useState<Mode>(entry?.simulation ? 'simulate' : 'schedule');
  const [view, check, simulate, search] = [useJob('view'), useJob('check'), useJob('simulate'), useJob('searchFrom')];

  const loadedText = useRef(draft.file.text);
  useLayoutEffect(() => {
    if (!isTrusted) return;
    const load = (): void => {
      loadedText.current = draft.file.text;
      view.run(subject, steps, anyFault);
    };
    if (loadedText.current === draft.file.text) return load();
    const timer = setTimeout(load, typingMs);
    return () => clearTimeout(timer);
  }, [JSON.stringify([subject, steps])]);

  // While the code has an error, the settings stay as they were.
  const info = useRef<CodeInfo>();
  info.current = view.value?.info ?? info.current;

  function start(chosen: Mode, changes: Partial<Draft> = {}): void {
    const next = { ...draft, ...changes };
    change(changes);
    setMode(chosen);
    if (chosen === 'check') check.run(subjectOf(next));
    if (chosen === 'simulate') simulate.run(subjectOf(next), next.simulation);
  }
  useEffect(() => void (mode === 'simulate' && start(mode)), []);
  useLayoutEffect(() => {
    const press = ({ key, ctrlKey, metaKey }: KeyboardEvent): void => {
      if (isTrusted && key === 'Enter' && (ctrlKey || metaKey)) start('check');
    };
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  });

  const firstTab = useRef<HTMLButtonElement>(null);
  function openSteps(found: string[], size: Fields = {}): void {
    const isResized = Object.entries(size).some(([key, value]) => draft.settings[key] !== value);
    const settings = { ...draft.settings, ...size };
    start('schedule', { settings, history: withSteps(isResized ? emptyHistory : history, found) });
    firstTab.current?.focus();
  }

  // The user may have moved on while the search ran, so its steps join the history as it is now.
  useLayoutEffect(() => {
    const found = search.value?.steps;
    if (found) change({ history: withSteps(history, found) });
  }, [search.value]);
  useLayoutEffect(search.clear, [JSON.stringify(subject)]);

  const isCurrent = view.isFor(subject, steps, anyFault);
  const position = view.value?.position;
  const isChecked = check.isFor(subject);
  const isSimulated = simulate.isFor(subject, simulation);
  const isSolved =
    challenge !== undefined &&
    meetsGoal(challenge, isCurrent ? position : undefined, isChecked ? check.value : undefined);
  if (isSolved) rememberSolved(draft.id);
  const viewError = view.error ?? view.value?.error;
  const errors = [
    isCurrent ? (viewError ?? position?.problem) : undefined,
    isChecked ? (check.error ?? check.value?.failure) : undefined,
    isSimulated && mode === 'simulate' ? (simulate.error ?? simulate.value?.failure) : undefined,
  ];

  const outcome = (job: typeof check | typeof simulate, isFresh: boolean, result?: JSX.Element): JSX.Element => (
    <>
      <Running job={job} text={mode === 'check' ? 'Checking…' : 'Simulating…'} />
      {!job.isRunning && !isFresh && (
        <Notice kind="warning">The code has changed. Press {mode === 'check' ? 'Check' : 'Simulate'} again.</Notice>
      )}
      {!job.isRunning && isFresh && job.error && <Notice kind="error">{job.error}</Notice>}
      {!job.isRunning && (
        <div class="stack result" inert={!isFresh}>
          {result}
        </div>
      )}
    </>
  );
  const panels: Record<Mode, () => JSX.Element> = {
    schedule: () => (
      <>
        <Running job={view} text="Waiting for the code…" afterMs={1000} />
        {viewError && <Notice kind="error">{viewError}</Notice>}
        {viewError && steps.length > 0 && (
          <div class="row">
            <UndoButtons history={history} onHistory={(next) => change({ history: next })} />
          </div>
        )}
        {position && (
          <SchedulerPanel
            {...{ subject, isCurrent, history, anyFault, search }}
            view={position}
            onHistory={(next) => change({ history: next })}
            onSearch={(from) => search.run(subject, from, anyFault)}
          />
        )}
      </>
    ),
    check: () =>
      outcome(
        check,
        isChecked,
        check.value && <CheckPanel result={check.value} onOpen={(found) => openSteps(found.steps, found.settings)} />,
      ),
    simulate: () => (
      <>
        {info.current && (
          <ScenarioFields
            kind={info.current.kind}
            scenario={simulation}
            onRun={(next) => start('simulate', { simulation: next })}
          />
        )}
        {outcome(simulate, isSimulated, simulate.value && <SimulatePanel result={simulate.value} onOpen={openSteps} />)}
      </>
    ),
  };

  // Coming back to a result shows it again. Pressing its button once more repeats the work.
  const hasResult = { schedule: true, check: isChecked, simulate: isSimulated };
  const tools = (
    <div class="stack">
      <fieldset class="modes" aria-label="What to do">
        {modes.map(([own, title, about], index) => (
          <button
            key={own}
            ref={index === 0 ? firstTab : undefined}
            type="button"
            aria-label={title}
            aria-pressed={own === mode}
            onClick={() => (own !== mode && hasResult[own] ? setMode(own) : start(own))}
          >
            <b>{title}</b>
            <span>{about}</span>
          </button>
        ))}
      </fieldset>
      {info.current && challenge === undefined && (
        <SettingsBar
          info={info.current}
          settings={draft.settings}
          isForSimulator={mode === 'simulate' && info.current.kind === 'protocol'}
          onChange={(settings) => start(mode, { settings })}
        />
      )}
      {view.value?.info.warnings.map((text) => (
        <Notice key={text} kind="warning">
          {text}
        </Notice>
      ))}
      {panels[mode]()}
    </div>
  );
  return (
    <>
      {entry && challenge && (
        <ChallengeCard {...{ entry, challenge, isSolved }} onOpen={(id) => workspace.open(draftOf(id) as Draft)} />
      )}
      <div class="workbench">
        <CodeCard workspace={workspace} errors={errors} marks={mode === 'schedule' ? (position?.marks ?? []) : []} />
        {isTrusted ? tools : <Consent {...workspace} />}
      </div>
    </>
  );
}

function Consent({ agree, refuse }: Workspace): JSX.Element {
  return (
    <section class="card consent" aria-label="Code from a link">
      <h2>This code came from a link</h2>
      <p>
        Someone else wrote it, and it has not run yet. If you agree, it runs in a sandbox, which has no network and
        cannot see this page or your saved work.
      </p>
      <div class="row">
        <button type="button" class="primary" onClick={agree}>
          Run this code
        </button>
        <button type="button" onClick={refuse}>
          Discard it
        </button>
      </div>
    </section>
  );
}
