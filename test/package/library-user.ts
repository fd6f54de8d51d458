// A user's program, which uses the package through its types. installed.mjs compiles and runs it.
import {
  type Barrier,
  type BatchResult,
  type CheckInput,
  type CheckResult,
  type Condition,
  check,
  defineBarrier,
  defineLock,
  defineLockClient,
  defineProgram,
  defineProtocol,
  type HuntInput,
  type HuntResult,
  hunt,
  type Lock,
  type LockClient,
  type LockHuntResult,
  type Memory,
  type Port,
  type Program,
  type RunResult,
  runScenario,
  type ThreadAlgorithm,
  type Word,
} from 'mutexlab';
import { Mutex, Region } from 'mutexlab/memory';

export type Others = [Barrier, Condition, Lock, LockHuntResult, Program, ThreadAlgorithm];

export function misuse(memory: Memory, node: Port<{ type: 'ping' }>): void {
  const word: Word = memory.word('flag');
  // These lines fail to compile if a type has decayed to `any`.
  // @ts-expect-error A word holds a number.
  word.store('one');
  // @ts-expect-error A fencing token is a number.
  node.enter('one');
  // @ts-expect-error A lock needs `unlock`.
  defineLock({ name: 'half', create: () => ({ lock() {} }) });
  // @ts-expect-error There is no such flag.
  void check('peterson', { thraeds: 2 });
}

const client: LockClient = defineLockClient({
  name: 'none',
  connect: async () => ({ acquire: async () => ({ token: 1 }), release: async () => {} }),
});
const size: CheckInput = { entries: 1 };
const search: HuntInput = { runs: 5, nodes: 3, seed: 1 };

const run: RunResult = await runScenario({ protocol: './mine.ts', nodes: 2, threads: 2, entries: 3 });
const one: CheckResult = await check('mine.ts', size);
const many: BatchResult = await check(['mine.ts', 'lock.ts'], size);
const hunted: HuntResult = await hunt('mine.ts', search);

console.log(
  JSON.stringify({
    entries: new Mutex(Region.create(), 'lock').withLock(() => run.entries),
    exclusion: [one, ...many.rows, hunted].map(({ properties }) => properties?.exclusion),
    helpers: [defineBarrier, defineProgram, defineProtocol, client.connect].map((helper) => typeof helper),
  }),
);
