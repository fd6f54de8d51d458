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

/** The call that is running, if `runningCall` is not 0. One object is reused, since handlers are called very often. */
const running = { name: '', handler: '', args: new Array<unknown>(4).fill(null) };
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
    const call = (a: unknown, b: unknown, c: unknown, d: unknown): unknown => {
      const { args } = running;
      running.name = protocol.name;
      running.handler = handler;
      args[0] = a;
      args[1] = b;
      args[2] = c;
      args[3] = d;
      calls = (calls % 1e9) + 1;
      runningCall[0] = calls;
      try {
        return original(a, b, c, d);
      } finally {
        runningCall[0] = 0;
      }
    };
    const callWithDeadline: typeof call = (...args) => withDeadline(() => call(...args), false);
    return (a: unknown, b: unknown, c: unknown, d: unknown) =>
      isWatched ? call(a, b, c, d) : callWithDeadline(a, b, c, d);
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
  const wasInCall = runningCall[0] !== 0;
  runningCall[0] = 0;
  const limit = `${handlerLimitMs / 1000} s`;
  if (!wasInCall) return new NoVerdictError(`one step took more than ${limit}; was this process suspended?`);
  const reason = `it did not return within ${limit}`;
  if (!namesCall) return new Error(reason);
  const { name, handler, args } = running;
  if (handler === 'invariant') return new ProtocolError(`${name}: its invariant failed: ${reason}`);
  const { id } = args[handler === 'init' ? 0 : 1] as Place;
  const from = handler === 'receive' ? (args[2] as number) : undefined;
  return new ProtocolError(describeCall(name, handler, id, from, args[from === undefined ? 2 : 3], reason));
}
