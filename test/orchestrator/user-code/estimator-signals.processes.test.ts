import { expect, test } from 'vitest';
import { earshot, startEarshot } from '../../cli.js';
import { scratchFile } from '../scenarios.js';

const fileWith = (body) => scratchFile('mine.js', `export default { name: 'mine', prepare: () => () => { ${body} } };`);
const runWith = (file, count) => ['run', '--runtime', 'virtual', '--transactions', count, '--estimator', file];

test.each(['SIGINT', 'SIGTERM'])('%s ends a command whose estimator loops', async (signal) => {
  const started = startEarshot(runWith(fileWith("console.log('looping'); for (;;);"), 5));
  await started.printed(/looping/);
  started.child.kill(signal);
  expect(await started.finished).toMatchObject({ code: 1, stderr: expect.stringContaining('did not return') });
});

test('an estimator that returns is stopped in good order, and its faults keep their exit code', async () => {
  const slow = "console.log('asked'); for (const end = Date.now() + 50; Date.now() < end; );";
  const started = startEarshot(runWith(fileWith(`${slow} return { nodes: [0], scores: [1] };`), 1000));
  await started.printed(/asked/);
  started.child.kill('SIGINT');
  const { code, stdout, stderr } = await started.finished;
  expect(code).toBe(1);
  expect(stderr).toContain('keeping what is finished');
  expect(stdout).toContain('mine');
  expect((await earshot(runWith(fileWith('return 3;'), 5))).code).toBe(2);
});
