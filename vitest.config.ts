import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const dockerTests = 'test/e2e/docker/**/*.test.ts';
/** Tests wait for events, so a time limit only ends one that hangs. It must allow for a slow, busy machine. */
const limitMs = process.env.MUTEXLAB_LONG === '1' ? 3_600_000 : 300_000;

/** Starts the folders with the longest files first, so that no core is idle at the end. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      Number(!/\/test\/(e2e|locks|batch|live|recovery|user-code|faults)\//.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    ...(mode === 'docker'
      ? { include: [dockerTests] }
      : { include: ['test/**/*.test.ts'], exclude: [dockerTests], globalSetup: 'test/support/environment.ts' }),
    testTimeout: limitMs,
    hookTimeout: limitMs,
    expect: { poll: { timeout: 120_000, interval: 20 } },
    // Many tests wait for real processes, so even two cores can keep four files going.
    maxWorkers: Math.max(4, availableParallelism() - 1),
    // Files share a worker, so that dist/ is loaded and compiled once. A test must undo what it does to globals.
    isolate: false,
    unstubEnvs: true,
    sequence: { sequencer: LongestFirst },
    // The built files run as users run them, untransformed.
    server: { deps: { external: [/\/dist\//] } },
  },
}));
