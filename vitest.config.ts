import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// A test's suffix says what it needs. These run first, beside the logic, by name, so the long `docs` starts at once.
const SIDE_BY_SIDE = ['docs', 'processes', 'promises', 'statistics'];
// These need a quiet machine, and run one file at a time.
const ALONE = ['timing', 'agreement', 'browser', 'containers', 'package', 'daemons'];

const maxWorkers = availableParallelism();

const suffixed = (name: string, scheduling: object) => ({
  test: { name, include: [`test/**/*.${name}.test.ts`], testTimeout: 300_000, hookTimeout: 300_000, ...scheduling },
});

export default defineConfig({
  test: {
    globalSetup: 'test/shared.ts',
    projects: [
      {
        test: {
          name: 'logic',
          // Files share a process, since importing the source anew costs more than most of them take to run.
          isolate: false,
          unstubEnvs: true,
          maxWorkers,
          include: ['test/**/*.test.ts'],
          exclude: [`test/**/*.{${[...SIDE_BY_SIDE, ...ALONE].join(',')}}.test.ts`],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      ...SIDE_BY_SIDE.map((name) => suffixed(name, { maxWorkers })),
      ...ALONE.map((name, index) => suffixed(name, { fileParallelism: false, sequence: { groupOrder: index + 1 } })),
    ],
  },
});
