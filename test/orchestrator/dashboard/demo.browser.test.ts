import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { policySummaries } from '../../../node/policies/index.js';
import { openPage, visit } from '../../browser.js';
import { earshot } from '../../cli.js';
import { childrenOf, outcomeIn, pixelsOf, pointAtNode, rowsOf, serve, shows, textOf } from './helpers.js';

const OUTCOME = /^(Caught|Missed)/;

async function narrationOf(page, side = 0) {
  const pane = `.pane:nth-child(${side + 1})`;
  await shows(page, `${pane} .headline`, OUTCOME);
  return { headline: await textOf(page, `${pane} .headline`), explanation: await textOf(page, `${pane} .explanation`) };
}

/** The sockets that the kernel says the demo's processes hold. */
function socketsUnder(pid) {
  const files = childrenOf(pid).flatMap((child) =>
    readdirSync(`/proc/${child}/fd`).map((fd) => `/proc/${child}/fd/${fd}`),
  );
  return files.filter((file) => existsSync(file) && readlinkSync(file).startsWith('socket:')).length;
}

test('a talk: a click, why, a reload, θ, side by side, the game, a saved replay, and the report', async () => {
  const demo = await serve(['demo', '--topology', 'regular:n=12,d=4', '--orient', 'balanced', '--out', 'talk']);
  const { browser, page, errors, foreign } = await visit(demo.url);
  await shows(page, '.headline', 'Click a node');
  expect(await textOf(page, '#facts')).toBe('12 nodes · 24 links · 14 real processes');
  expect(await textOf(page, '#adversary-strength')).toContain('12 supernode links');
  // Nothing has been measured yet.
  expect(await page.locator('#fidelity-verdict').isVisible()).toBe(false);
  const menu = (id) => page.locator(`${id} option`).evaluateAll((all) => all.map(({ value, title }) => [value, title]));
  expect(await menu('#policy')).toEqual([...policySummaries].map(([{ name }, summary]) => [name, summary]));
  const adversaries = Object.fromEntries(await menu('#adversary'));
  expect(adversaries).toMatchObject({
    'eavesdropper+spies:drop=true': expect.stringContaining('pass nothing on'),
    prober: expect.stringContaining('asking'),
  });
  expect(await textOf(page, '#summaries')).toContain(adversaries.eavesdropper);
  await expect.poll(() => pixelsOf(page, 'heard')).toBeGreaterThan(0);
  const amberAtOne = await pixelsOf(page, 'heard');

  const clicked = await pointAtNode(page);
  await page.mouse.down();
  await page.mouse.up();
  await shows(page, '.headline', OUTCOME);
  const said = await narrationOf(page);
  await shows(page, '#scores', '1 scored (1 clicked)');
  await shows(page, '#play', 'Replay');
  await shows(page, '#fidelity-verdict', /Timing (ok|distorted)/);
  expect(await narrationOf(page)).toEqual(said);
  const [firstRow, senderRow] = [await textOf(page, '#timeline .name'), await textOf(page, '#sender-row')];

  await page.reload();
  await shows(page, '.headline', said.headline);
  await shows(page, '#scores', '1 scored (1 clicked)');

  const counts = process.platform === 'linux';
  const before = counts && socketsUnder(demo.child.pid);
  await page.mouse.move(0, 0);
  await page.selectOption('#theta', '8');
  await shows(page, '#adversary-strength', '96 supernode links');
  if (counts) expect(socketsUnder(demo.child.pid) - before).toBe(2 * 84);
  await expect.poll(() => pixelsOf(page, 'heard')).toBeGreaterThan(1.5 * amberAtOne);
  expect(await page.locator('#scores li').count()).toBe(2);

  await page.selectOption('#beside', 'dandelion++');
  await shows(page, '.pane:nth-child(2) .own-score', 'dandelion++');
  await page.click('#send');
  for (const side of [1, 2]) await shows(page, `.pane:nth-child(${side}) .own-score`, /\d+–\d+.%.*1 scored/);
  const both = [await narrationOf(page, 0), await narrationOf(page, 1)];
  expect(await pixelsOf(page, 'stem', 1)).toBeGreaterThan(100);
  expect(await pixelsOf(page, 'stem', 0)).toBe(0);
  await page.selectOption('#beside', '');
  await shows(page, '.headline', 'Click a node');

  // The game, by keyboard alone.
  await page.locator('.graph').first().focus();
  await page.keyboard.press('h');
  await page.locator('#reveal').waitFor();
  await page.keyboard.press('ArrowRight');
  const chosen = await textOf(page, '.selection');
  await page.keyboard.press('Enter');
  await page.locator('#timeline button').nth(4).waitFor();
  expect(await textOf(page, '.headline')).toContain('Who sent it?');
  expect(await pixelsOf(page, 'suspect')).toBe(0);
  await page.keyboard.press('Enter');
  await shows(page, '.explanation', 'The adversary names');
  expect(await textOf(page, '.headline')).toBe(`The room says ${chosen}`);
  expect(await textOf(page, '#scores [aria-current="true"]')).toContain('1 scored');
  await page.keyboard.press('r');
  await shows(page, '.headline', /were both right$|^The room was right, the adversary wrong$/);
  await shows(page, '#hint', /Room 1, adversary [01], out of 1/);
  await shows(page, '#scores [aria-current="true"]', '2 scored');
  const revealed = await textOf(page, '.explanation');

  const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
  await download.saveAs(join(demo.cwd, 'talk.html'));
  const { code, stdout } = await demo.stop();
  await shows(page, '#alert', 'The demo has been stopped');
  expect(await page.locator('#send').isDisabled()).toBe(true);
  expect(code).toBe(0);
  expect(stdout).toContain(`Record: ${join('talk', '3-dandelion++')}`);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
  await page.close();

  const [one, two, three] = ['1-diffusion', '2-diffusion', '3-dandelion++'].map((name) => join(demo.cwd, 'talk', name));
  const first = outcomeIn(one, 0);
  expect(first.source).toBe(clicked);
  expect(said.headline).toMatch(first.headline);
  expect(said.explanation).toContain(first.place === 1 ? '1 of its 5 links' : `to ${first.suspect}, which told`);
  expect(firstRow).toContain(first.suspect);
  expect(senderRow).toMatch(new RegExp(`The sender was heard ${first.place}(st|nd|rd|th)$`));
  expect(outcomeIn(two, 0).source).toBe(outcomeIn(three, 0).source);
  expect(both[0].headline).toMatch(outcomeIn(two, 0).headline);
  expect(both[1].headline).toMatch(outcomeIn(three, 0).headline);
  expect(both[1].explanation).toContain('stem');
  expect(outcomeIn(two, 1).source).toBe(chosen);
  expect(revealed).toContain(`It was ${outcomeIn(two, 1).source}.`);
  expect(rowsOf(three, 'nodes').map((row) => row.supernode_links)).toEqual(Array(12).fill('8'));

  const saved = await openPage(browser, pathToFileURL(join(demo.cwd, 'talk.html')).href);
  await shows(saved.page, '#tx-label', '0 to 2');
  await saved.page.click('#next');
  await shows(saved.page, '.pane:nth-child(2) .own-score', 'dandelion++');
  await saved.page.locator('#scrubber').fill('1000');
  expect([await narrationOf(saved.page, 0), await narrationOf(saved.page, 1)]).toEqual(both);
  expect([saved.errors, saved.foreign]).toEqual([[], []]);

  expect((await earshot(['report', 'talk'], { cwd: demo.cwd })).code).toBe(0);
  await saved.page.close();
  const report = await openPage(browser, pathToFileURL(join(demo.cwd, 'talk/report.html')).href);
  expect(await report.page.locator('tbody th').allTextContents()).toEqual(
    [one, two, three].map((path) => basename(path)),
  );
  expect(await report.page.locator('tbody td:nth-of-type(3)').allTextContents()).toEqual(['1', '2', '1']);
});

test('Sybils show before any transaction, s sends from a menu, and the announcer shows who does not ask', async () => {
  const demo = await serve(['demo', '--topology', 'regular:n=12,d=4', '--hosts', 1, '--speed', 2]);
  const { page, errors } = await visit(demo.url);
  await shows(page, '.headline', 'Click a node');
  await page.selectOption('#adversary', 'sybils');
  await shows(page, '#facts', '32 nodes · 20 of them added');
  // Without a supernode, only spies are amber.
  await page.locator('#supernode-key').waitFor({ state: 'hidden' });
  await expect.poll(() => pixelsOf(page, 'heard')).toBeGreaterThan(20 * 100);

  await page.selectOption('#adversary', 'announcer');
  await shows(page, '#adversary-strength', '24 supernode links');
  await page.locator('#supernode-key').waitFor();
  await page.focus('#adversary');
  await page.keyboard.press('s');
  await shows(page, '.headline', /not asked for it$/);
  expect(await pixelsOf(page, 'safe')).toBeGreaterThan(100);
  expect(await page.inputValue('#adversary')).toBe('announcer');
  expect(errors).toEqual([]);
  await demo.stop();
});

test('no control can be used while the demo starts', async () => {
  // Training on so large a graph outlasts the test.
  const demo = await serve(['demo', '--topology', 'regular:n=2000,d=8', '--hosts', 2, '--estimator', 'learned']);
  const { page } = await visit(demo.url, { webgl: false });
  await shows(page, '.headline', /…$/);
  expect(await page.locator('#send').isVisible()).toBe(true);
  expect(await page.locator('#controls :enabled, #save:enabled').count()).toBe(0);
  await demo.stop();
});

test('run --watch shows transactions as they go, and then the result that it prints', async () => {
  const scenario = ['--topology', 'regular:n=12,d=4', '--hosts', 2, '--transactions', 60, '--rate', 4, '--speed', 1];
  const run = await serve(['run', '--watch', '--json', ...scenario]);
  const { page, errors, foreign } = await visit(run.url, { webgl: false });
  await shows(page, '.headline', /Sent from|spreads|Caught|Missed/);
  await shows(page, '#scores', /\b[1-5]?\d scored/);
  await shows(page, '#alert', 'The run is complete');
  const { code, stdout } = await run.finished;
  expect(code).toBe(0);
  const { detection } = JSON.parse(stdout).estimators['first-timestamp'];
  await shows(page, '#scores', '60 scored');
  expect(await textOf(page, '#scores strong')).toBe(`${(100 * detection).toFixed(0)} %`);
  expect(await page.locator('.no-webgl').isVisible()).toBe(true);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
});
