import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// A test's suffix says what it needs. Those that keep real time run one file at a time.
const realTime = (name: string, groupOrder: number) => ({
  test: {
    name,
    include: [`test/**/*.${name}.test.ts`],
    fileParallelism: false,
    sequence: { groupOrder },
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/shared.ts',
    projects: [
      {
        test: {
          name: 'logic',
          maxWorkers: availableParallelism(),
          include: ['test/**/*.test.ts'],
          exclude: ['test/**/*.{processes,browser,containers,package,daemons}.test.ts'],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      realTime('processes', 1),
      realTime('browser', 2),
      realTime('containers', 3),
      realTime('package', 4),
      realTime('daemons', 5),
    ],
  },
});
