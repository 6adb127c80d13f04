import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { visit } from '../../browser.js';
import { childrenOf, outcomeIn, rowsOf, serve, shows, textOf } from './helpers.js';

const VERDICT = /^(Caught|Missed)/;

/** The sockets that the kernel says the demo's processes hold. */
function socketsUnder(pid) {
  const files = childrenOf(pid).flatMap((child) =>
    readdirSync(`/proc/${child}/fd`).map((fd) => `/proc/${child}/fd/${fd}`),
  );
  return files.filter((file) => existsSync(file) && readlinkSync(file).startsWith('socket:')).length;
}

/** Moves the mouse along the stage until it is over a node, and returns that node's name. */
async function pointAtNode(page) {
  const { x, y, width, height } = await page.locator('#graph').boundingBox();
  for (let step = 0; step < 400; step++) {
    await page.mouse.move(x + width * (0.2 + 0.03 * (step % 20)), y + height * (0.3 + 0.03 * Math.floor(step / 20)));
    const name = await textOf(page, '#selection');
    if (name) return name;
  }
  throw new Error('No node is drawn.');
}

test('a talk: click, outcome, reload, another policy and θ, a hidden truth, and the end', async () => {
  const demo = await serve(['demo', '--topology', 'regular:n=12,d=4', '--out', 'talk']);
  const { page, errors, foreign } = await visit(demo.url);
  await shows(page, '#headline', 'Click a node');
  expect(await textOf(page, '#facts')).toBe('12 nodes · 24 links · 14 real processes');
  expect(await textOf(page, '#adversary-strength')).toContain('holds 12 links');
  expect(await textOf(page, '#fidelity-verdict')).toMatch(/Timing (ok|distorted)/);

  const clicked = await pointAtNode(page);
  await page.mouse.down();
  await page.mouse.up();
  await shows(page, '#headline', VERDICT);
  await shows(page, '#scores', '1 sent (1 clicked)');
  const said = { headline: await textOf(page, '#headline'), explanation: await textOf(page, '#explanation') };
  const timeline = await page.locator('#timeline svg').getAttribute('aria-label');

  await page.reload();
  await shows(page, '#headline', said.headline);
  await shows(page, '#scores', '1 sent (1 clicked)');

  const counts = process.platform === 'linux';
  const before = counts && socketsUnder(demo.child.pid);
  await page.selectOption('#theta', '4');
  await shows(page, '#adversary-strength', 'holds 48 links');
  if (counts) expect(socketsUnder(demo.child.pid) - before).toBe(2 * 36);
  await page.selectOption('#policy', 'dandelion++');
  await shows(page, '#scores [aria-current="true"]', 'dandelion++');

  // From here on by keyboard alone.
  await page.locator('#graph').focus();
  await page.keyboard.press('h');
  await page.locator('#reveal').waitFor();
  await page.keyboard.press('ArrowRight');
  const chosen = await textOf(page, '#selection');
  await page.keyboard.press('Enter');
  await shows(page, '#explanation', 'Make your own guess');
  expect(await textOf(page, '#scores [aria-current="true"]')).toContain('0 sent');
  await page.keyboard.press('r');
  await shows(page, '#headline', VERDICT);
  await shows(page, '#scores [aria-current="true"]', '1 sent');
  const revealed = await textOf(page, '#headline');

  const { code, stdout } = await demo.stop();
  await shows(page, '#alert', 'The demo has been stopped');
  expect(await page.locator('#send').isDisabled()).toBe(true);
  expect(code).toBe(0);
  expect(stdout).toContain(`Record: ${join('talk', '2-dandelion++')}`);

  const first = outcomeIn(join(demo.cwd, 'talk/1-diffusion'), 0);
  expect(first).toMatchObject({ source: clicked, headline: said.headline });
  expect(said.explanation).toContain(`names ${first.suspect},`);
  expect(timeline).toContain(`First timestamps: ${first.suspect} at`);
  const second = join(demo.cwd, 'talk/2-dandelion++');
  expect(outcomeIn(second, 0)).toMatchObject({ source: chosen, headline: revealed });
  expect(rowsOf(second, 'nodes').map((row) => row.supernode_links)).toEqual(Array(12).fill('4'));
  expect(rowsOf(second, 'truth-spread').some(({ stem }) => stem === '1')).toBe(true);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
});

test('run --watch shows transactions as they go, and then the result that it prints', async () => {
  const scenario = ['--topology', 'regular:n=12,d=4', '--hosts', 2, '--transactions', 60, '--rate', 4, '--speed', 1];
  const run = await serve(['run', '--watch', '--json', ...scenario]);
  const { page, errors, foreign } = await visit(run.url, { webgl: false });
  await shows(page, '#headline', /spreads|Caught|Missed/);
  await shows(page, '#scores', /\b[1-5]?\d sent/);
  await shows(page, '#alert', 'The run is complete');
  const { code, stdout } = await run.finished;
  expect(code).toBe(0);
  const { detection } = JSON.parse(stdout).estimators['first-timestamp'];
  await shows(page, '#scores', '60 sent');
  expect(await textOf(page, '#scores strong')).toBe(`${(100 * detection).toFixed(0)} %`);
  expect(await page.locator('#no-webgl').isVisible()).toBe(true);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
});
