import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Tests wait for events; this only ends one that hangs.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Many tests wait for real processes, so even two cores can keep three files going.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // The built files run as users run them, untransformed.
    server: { deps: { external: [/\/dist\//] } },
  },
});
