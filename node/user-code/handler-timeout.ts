// Ends a user's handler that never returns, and says which it was. Setting a deadline costs about 0.1 ms, so the
// simulator and the checker set one for a whole batch of handlers. A real node is watched by a thread instead.

import { createContext, Script } from 'node:vm';
import { Worker } from 'node:worker_threads';
import type { LoadedProtocol, Repeat } from '../../shared/protocols/loaded-protocol.ts';
import type { Place, Protocol } from '../../shared/protocols/protocol.ts';
import { describeCall, ProtocolError } from '../../shared/stack/protocol-layer.ts';
import { NoVerdictError } from '../../shared/util/errors.ts';
import { mapHandlers } from './core/protocol-members.ts';

export const handlerLimitMs = 3000;
const batchMs = 50;
/** The name by which the watching thread reaches into this one. */
export const onHangKey = 'mutexlab.onHang';

interface Call {
  name: string;
  handler: string;
  args: unknown[];
}

let running: Call | null = null;
let isWatched = false;
let deadline: { context: { task?: () => unknown }; script: Script } | undefined;
/** The number of the running call, or 0. The watching thread reads it. */
const runningCall = new Int32Array(new SharedArrayBuffer(4));
let calls = 0;

/** The same protocol, with a time limit on its functions and on those of its instances. */
export function watched(protocol: LoadedProtocol): LoadedProtocol {
  deadline ??= { context: createContext({}), script: new Script('task()') };
  const { instantiate } = protocol;
  const watchedInstance: typeof instantiate =
    instantiate &&
    ((setup) => {
      const instance = instantiate(setup);
      return { ...instance, protocol: withTimeLimit(instance.protocol) };
    });
  const repeat: Repeat = (step) => {
    protocol.compile?.();
    repeatWatched(step);
  };
  return { ...protocol, ...withTimeLimit(protocol), repeat, instantiate: watchedInstance };
}

function withTimeLimit(protocol: Protocol): Protocol {
  return mapHandlers(protocol, (original, handler) => {
    const call = (args: unknown[]): unknown => {
      running = { name: protocol.name, handler, args };
      calls = (calls % 1e9) + 1;
      runningCall[0] = calls;
      try {
        return original(args[0], args[1], args[2], args[3]);
      } finally {
        running = null;
        runningCall[0] = 0;
      }
    };
    return (...args: unknown[]): unknown => (isWatched ? call(args) : withDeadline(() => call(args), false));
  });
}

/** Repeats `step` until it gives false. Steps must be short, since those that call handlers share a deadline. */
function repeatWatched(step: () => boolean): void {
  if (deadline === undefined || isWatched) {
    while (step());
    return;
  }
  const batch = (): boolean => {
    const endMs = performance.now() + batchMs;
    while (step()) if (performance.now() > endMs) return true;
    return false;
  };
  while (withDeadline(batch, true));
}

/** A real node uses this, since a pause would make it miss a deadline. `onHang` runs once, and then the process ends. */
export function watchFromThread(onHang: (message: string) => void): void {
  if (deadline === undefined || isWatched) return;
  isWatched = true;
  Object.assign(globalThis, { [Symbol.for(onHangKey)]: () => onHang(hang(true).message) });
  new Worker(new URL('./handler-timeout.worker.js', import.meta.url), { workerData: runningCall }).unref();
}

function withDeadline<Value>(task: () => Value, namesCall: boolean): Value {
  const { context, script } = deadline as NonNullable<typeof deadline>;
  context.task = task;
  isWatched = true;
  try {
    return script.runInContext(context, { timeout: handlerLimitMs, displayErrors: false });
  } catch (error) {
    throw (error as NodeJS.ErrnoException | null)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? hang(namesCall) : error;
  } finally {
    isWatched = false;
  }
}

/** `namesCall` is false where the error passes through the protocol's layer, which names the call itself. */
function hang(namesCall: boolean): Error {
  const call = running;
  running = null;
  const limit = `${handlerLimitMs / 1000} s`;
  if (call === null) return new NoVerdictError(`one step took more than ${limit}; was this process suspended?`);
  const reason = `it did not return within ${limit}`;
  if (!namesCall) return new Error(reason);
  const { name, handler, args } = call;
  if (handler === 'invariant') return new ProtocolError(`${name}: its invariant failed: ${reason}`);
  const { id } = args[handler === 'init' ? 0 : 1] as Place;
  const from = handler === 'receive' ? (args[2] as number) : undefined;
  return new ProtocolError(describeCall(name, handler, id, from, args[from === undefined ? 2 : 3], reason));
}
