import type { JSX } from 'preact';
import { counted } from '../../../../shared/util/format.ts';
import { Card } from '../../page/common/components.tsx';
import { RunCards } from '../../page/report/run-page.tsx';
import { StepLanes } from '../../page/report/threads-page.tsx';
import type { Fields } from '../library.ts';
import type { CodeInfo, Operations } from '../requests.ts';
import { Field, Notice } from './controls.tsx';
import { Violations } from './position.tsx';

interface ScenarioProps {
  kind: CodeInfo['kind'];
  scenario: Fields;
  onRun(scenario: Fields): void;
}

const labels: Fields = { entries: 'Entries each', hold: 'Time inside', latency: 'Message delay', seed: 'Seed' };

/** Each field is a key of a scenario. */
export function ScenarioFields({ kind, scenario, onRun }: ScenarioProps): JSX.Element {
  const keys = kind === 'threads' ? ['seed'] : Object.keys(scenario).filter((key) => key !== 'faults');
  const field = (key: string, label: string, placeholder?: string): JSX.Element => (
    <Field
      key={key}
      {...{ label, placeholder }}
      value={scenario[key]}
      onChange={(value) => onRun({ ...scenario, [key]: value })}
    />
  );
  return (
    <fieldset class="card fields" aria-label="Scenario">
      {keys.map((key) => field(key, labels[key] ?? key))}
      <button type="button" onClick={() => onRun({ ...scenario, seed: `${(Number(scenario.seed) || 0) + 1}` })}>
        Try another seed
      </button>
      {kind === 'protocol' && (
        <div class="wide">
          {field('faults', 'Faults to inject', 'such as: drop count=1 after=5; crash node=n1 at=20ms')}
        </div>
      )}
    </fieldset>
  );
}

interface SimulatePanelProps {
  result: ReturnType<Operations['simulate']>;
  onOpen(steps: string[]): void;
}

export function SimulatePanel({ result, onOpen }: SimulatePanelProps): JSX.Element {
  if ('run' in result) {
    return (
      <>
        <p class="muted">These verdicts are about this one run. Check tries every order of steps.</p>
        <RunCards key={result} report={result.run} />
      </>
    );
  }
  const { steps, view } = result;
  const open = (
    <button type="button" onClick={() => onOpen(steps)}>
      Step through it
    </button>
  );
  return (
    <>
      <Violations view={view} />
      {view.violated.length === 0 && view.problem === undefined && (
        <Notice kind="info">
          Nothing went wrong in these {counted(steps.length, 'random step')}. That proves little: Check tries every
          order.
        </Notice>
      )}
      <Card title="One random schedule" tools={open}>
        {view.threads && <StepLanes report={view.threads} current={steps.length} />}
      </Card>
    </>
  );
}
