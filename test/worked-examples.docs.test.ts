import { expect, test } from 'vitest';
import { followSection } from './manual.js';

test.each(['policies.md', 'adversaries.md', 'estimators.md'])(
  'the example of %s prints what the page shows',
  async (page) => {
    const [{ stdout, shows }] = (await followSection(page, 'A worked example')).outputs;
    for (const line of shows.trim().split('\n')) expect(stdout).toContain(line);
  },
);
