import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const TIMEOUTS = { testTimeout: 300_000, hookTimeout: 300_000 };

// A test's suffix says what it needs. These run first and side by side, by name, so the long `docs` starts at once.
const sideBySide = (name: string, files: object = { include: [`test/**/*.${name}.test.ts`] }) => ({
  test: { name, maxWorkers: availableParallelism(), ...files, ...TIMEOUTS },
});

// Those that need a quiet machine run one file at a time.
const alone = (name: string, index: number) => ({
  test: {
    name,
    include: [`test/**/*.${name}.test.ts`],
    fileParallelism: false,
    sequence: { groupOrder: index + 1 },
    ...TIMEOUTS,
  },
});

const SIDE_BY_SIDE = ['docs', 'processes'];
const ALONE = ['timing', 'browser', 'containers', 'package', 'daemons'];

export default defineConfig({
  test: {
    globalSetup: 'test/shared.ts',
    projects: [
      sideBySide('logic', {
        include: ['test/**/*.test.ts'],
        exclude: [`test/**/*.{${[...SIDE_BY_SIDE, ...ALONE].join(',')}}.test.ts`],
      }),
      ...SIDE_BY_SIDE.map((name) => sideBySide(name)),
      ...ALONE.map(alone),
    ],
  },
});
