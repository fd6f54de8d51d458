// "Be the scheduler": the user picks each step.
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { counted } from '../../../../shared/util/format.ts';
import type { Range } from '../../figures/axes.ts';
import { rangeOf, sceneOf } from '../../figures/run-figures.ts';
import { Card } from '../../page/common/components.tsx';
import { useKeys } from '../../page/common/hooks.ts';
import { download } from '../../page/common/picture.tsx';
import { Diagram, zoomed } from '../../page/diagram/diagram.tsx';
import { StepLanes } from '../../page/report/threads-page.tsx';
import type { RunReport } from '../../page-data.ts';
import type { SchedulerView, Subject } from '../requests.ts';
import { StepList } from './check-panel.tsx';
import { Notice, Running } from './controls.tsx';
import { emptyHistory, movedTo, type StepHistory, stepsTaken, withSteps } from './history.ts';
import { Actors, SharedState, Violations } from './position.tsx';
import type { WorkerJob } from './use-job.ts';

interface SchedulerProps {
  subject: Subject;
  view: SchedulerView;
  /** False while the view of the present steps is still being worked out. */
  isCurrent: boolean;
  history: StepHistory;
  /** A challenge offers only the faults of its settings. */
  anyFault: boolean;
  search: WorkerJob<'searchFrom'>;
  onHistory(history: StepHistory): void;
  onSearch(steps: string[]): void;
}

/** The diagram shows this many of the latest events. The user can drag it to see the rest. */
const eventsShown = 36;

export function SchedulerPanel(props: SchedulerProps): JSX.Element {
  const { subject, view, isCurrent, history, anyFault, search, onHistory, onSearch } = props;
  const { branches, branch } = history;
  const [wantsFaults, setWantsFaults] = useState<boolean>();
  const [savedText, setSavedText] = useState<string>();
  const showsFaults = !anyFault || (wantsFaults ?? (view.network !== undefined || Boolean(subject.settings.faults)));
  // After an edit, some of the old steps may no longer be possible.
  const steps = stepsTaken(history).slice(0, isCurrent ? view.taken.length : undefined);
  const take = (step: string): void => void (isCurrent && onHistory(withSteps(history, [...steps, step])));
  const stepsFile = `${subject.file.name.replace(/\.\w+$/, '')}-steps.yaml`;
  const save = (): void => {
    download(stepsFile, 'text/yaml', view.scenarioText);
    setSavedText(view.scenarioText);
  };

  const saveTool = steps.length > 0 && (
    <button type="button" onClick={save}>
      Save steps
    </button>
  );
  const searched = !search.isRunning && search.isFor(subject, steps, anyFault);
  return (
    <div class="stack" aria-busy={!isCurrent}>
      <Card title="Choose the next step" tools={<UndoButtons history={history} onHistory={onHistory} />}>
        <Actors view={view} showsFaults={showsFaults} onTake={take} />
        <SharedState view={view} />
        <div class="card-head">
          <button type="button" onClick={() => onSearch(steps)}>
            Find a violation from here
          </button>
          {anyFault && view.possible.some(({ isFault }) => isFault) && (
            <label>
              <input type="checkbox" checked={showsFaults} onChange={() => setWantsFaults(!showsFaults)} /> Offer faults
            </label>
          )}
        </div>
      </Card>
      <Running job={search} text="Searching…" />
      {searched && search.error && <Notice kind="error">{search.error}</Notice>}
      {searched && search.value?.sentence && <Notice kind="info">{search.value.sentence}</Notice>}
      <Violations view={view} />
      <p class="unseen" aria-live="polite">
        {[view.taken.at(-1), ...view.explanation].join('. ')}
      </p>
      <Card title="Steps so far" tools={saveTool}>
        {savedText === view.scenarioText && (
          <Notice kind="info">
            {subject.builtIn === undefined &&
              `Press “Save code” too, and keep ${subject.file.name} in the same folder. `}
            To replay the steps:{' '}
            <code>
              mutexlab run {stepsFile}
              {view.network && ' --engine process'}
            </code>
          </Notice>
        )}
        {branches.length > 1 && (
          <fieldset class="row" aria-label="Branches">
            {branches.map(({ length }, number) => (
              <button
                key={number}
                type="button"
                class="small"
                aria-pressed={number === branch}
                onClick={() => onHistory({ branches, branch: number, cursor: length })}
              >
                Branch {number + 1}: {counted(length, 'step')}
              </button>
            ))}
          </fieldset>
        )}
        {view.taken.length === 0 && <p class="muted">None yet. Press one of the steps above.</p>}
        {view.taken.length > 0 && view.run && <StepsDiagram key={view.scenarioText} run={view.run} />}
        {view.taken.length > 0 &&
          (view.threads ? (
            <StepLanes report={view.threads} current={view.taken.length} />
          ) : (
            <StepList steps={view.taken} loopStart={view.loopStart} />
          ))}
      </Card>
    </div>
  );
}

export function UndoButtons({ history, onHistory }: Pick<SchedulerProps, 'history' | 'onHistory'>): JSX.Element {
  const { branches, branch, cursor } = history;
  const undo = (): void => onHistory(movedTo(history, cursor - 1));
  const redo = (): void => onHistory(movedTo(history, cursor + 1));
  useKeys({ ArrowLeft: undo, ArrowRight: redo });
  return (
    <>
      <button type="button" aria-disabled={cursor === 0} aria-keyshortcuts="ArrowLeft" onClick={undo}>
        ← Undo
      </button>
      <button
        type="button"
        aria-disabled={cursor === branches[branch].length}
        aria-keyshortcuts="ArrowRight"
        onClick={redo}
      >
        Redo →
      </button>
      <button type="button" aria-disabled={branches[0].length === 0} onClick={() => onHistory(emptyHistory)}>
        Start again
      </button>
    </>
  );
}

function StepsDiagram({ run }: { run: RunReport }): JSX.Element {
  const scene = useMemo(() => sceneOf(run, run.windows.length - 1), [run]);
  const [range, setRange] = useState<Range>(() => {
    const [from, to] = rangeOf(scene, 'step', scene.timeline.steps.slice(-eventsShown));
    return [from, Math.max(to, from + eventsShown / 2)];
  });
  const zoom = (factor: number, around: number): void => setRange(zoomed(range, factor, around, 2 * run.events));
  return <Diagram scene={scene} view={{ axis: 'step', range, showsFields: false }} onPan={setRange} onZoom={zoom} />;
}
