import { readdirSync, readFileSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { earshot, earshotJson, scratch, startEarshot } from '../../cli.js';

const SMALL =
  'compare --topology regular:n=8,d=3 --adversary eavesdropper --estimator first-timestamp --transactions 40'.split(
    ' ',
  );

function folderWith(body) {
  const cwd = scratch();
  writeFileSync(
    join(cwd, 'patch.js'),
    `export default { name: 'patch', start: (node) => ({ onTransaction(tx) {\n${body}\n} }) };`,
  );
  return cwd;
}

test('--fail-on-regression exits with 1 for a policy that never relays, and the result is still printed', async () => {
  const args = [...SMALL, '--policy', './patch.js', '--json', '--fail-on-regression'];
  const { code, stdout, stderr } = await earshot(args, { cwd: folderWith('') });
  expect([code, stderr]).toEqual([1, expect.stringContaining('patch (patch.js) never relays')]);
  expect(JSON.parse(stdout).results).toMatchObject([
    { policy: 'diffusion', theta: 1, delivery: 1, topology: { nodes: 8, links: 12 } },
    { policy: 'patch', theta: 1, delivery: 0, verdict: 'worse' },
  ]);
});

test('a policy that throws gets its file and line, and leaves no folder', async () => {
  const { code, stderr, cwd } = await earshot([...SMALL, '--policy', './patch.js'], { cwd: folderWith('tx.no.such;') });
  expect([code, stderr]).toEqual([1, expect.stringContaining('patch.js:2')]);
  expect(readdirSync(join(cwd, 'runs'))).toEqual([]);
});

test('the commands in the result repeat an arm and the whole', async () => {
  const again = (command) => earshotJson(command.split(' ').slice(1));
  const { results, command } = await earshotJson([...SMALL, '--policy', 'trickle', '--theta', '1,2']);
  expect((await again(results[3].command)).estimators).toEqual(results[3].estimators);
  expect((await again(command)).results).toEqual(results);
});

test('on sockets all arms have one rate, and each keeps its record', async () => {
  const args = [...SMALL, '--policy', 'trickle', '--runtime', 'processes', '--hosts', 2];
  const [baseline, policy] = (await earshotJson(args)).results;
  expect(policy).toMatchObject({ runtime: 'processes', delivery: 1, rate: baseline.rate, verdict: expect.any(String) });
  expect(policy.run).toMatch(/run-trickle-theta-1$/);
});

test('a comparison that is killed and resumed equals one that was not', async () => {
  const args = [...SMALL, '--adversary', 'reconnect', '--adversary', 'uptime', '--policy', 'trickle', '--out', '.'];
  const env = { EARSHOT_CACHE: scratch() };
  const [whole, killed] = [scratch(), scratch()];
  expect(await earshot(args, { cwd: whole, env })).toMatchObject({ code: 0 });
  const { child, finished } = startEarshot(args, { cwd: killed, env });
  const watcher = watch(killed, { recursive: true }, (_, name) => /^arms.*json$/.test(name) && child.kill('SIGKILL'));
  await finished;
  watcher.close();
  expect(await earshot(['report', killed])).toMatchObject({ code: 2, stderr: expect.stringContaining('not finished') });
  expect(await earshot(args, { cwd: killed, env })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Going on'),
  });
  for (const file of ['comparison.json', 'comparison.csv', 'attacks.csv', 'report.html']) {
    expect(readFileSync(join(killed, file), 'utf8'), file).toBe(readFileSync(join(whole, file), 'utf8'));
  }
});

test('when nothing can be saved the table is printed all the same, and the command then goes on', async () => {
  const args = [...SMALL, '--policy', 'trickle', '--out', 'result'];
  const full = await earshot(args, { prefix: ['sh', '-c', 'ulimit -f 0; exec "$@"', 'sh'] });
  expect([full.code, full.stderr]).toEqual([1, expect.stringContaining('error: Cannot write')]);
  expect(full.stdout).toContain('trickle against diffusion');
  expect(full.stdout).toContain('The audit did not finish');
  const [eavesdropper] = /^eavesdropper.*$/m.exec(full.stdout);
  expect(await earshot(args, { cwd: full.cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(eavesdropper),
  });
});
