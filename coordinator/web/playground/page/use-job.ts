import { useEffect, useMemo, useState } from 'preact/hooks';
import { messageOf } from '../../../../shared/util/errors.ts';
import type { JobProgress, Operation, Operations } from '../requests.ts';
import { SandboxedWorker, Superseded } from './sandbox.ts';

type Args<Name extends Operation> = Parameters<Operations[Name]>;
type Value<Name extends Operation> = ReturnType<Operations[Name]>;

export interface WorkerJob<Name extends Operation> {
  isRunning: boolean;
  progress?: JobProgress;
  /** The outcome of the last call that ended. It stays while the next one runs. */
  value?: Value<Name>;
  error?: string;
  /** Whether that outcome belongs to these arguments. */
  isFor(...args: Args<Name>): boolean;
  /** Replaces a call that is still running. */
  run(...args: Args<Name>): void;
  stop(): void;
  clear(): void;
}

/** One operation of the worker as a part of the page's state. It has a sandbox of its own. */
export function useJob<Name extends Operation>(operation: Name): WorkerJob<Name> {
  type State = Pick<WorkerJob<Name>, 'isRunning' | 'progress' | 'value' | 'error'> & { key?: string };
  const sandbox = useMemo(() => new SandboxedWorker(), []);
  const [state, setState] = useState<State>({ isRunning: false });
  useEffect(() => () => sandbox.end(), []);

  async function run(...args: Args<Name>): Promise<void> {
    const key = JSON.stringify(args);
    setState((old) => ({ ...old, isRunning: true, progress: undefined }));
    try {
      const value = await sandbox.call(operation, args, (progress) => setState((old) => ({ ...old, progress })));
      setState({ isRunning: false, key, value });
    } catch (error) {
      if (!(error instanceof Superseded)) setState({ isRunning: false, key, error: messageOf(error) });
    }
  }

  function clear(): void {
    sandbox.end();
    setState({ isRunning: false });
  }

  return { ...state, isFor: (...args) => state.key === JSON.stringify(args), run, stop: () => sandbox.stop(), clear };
}
