import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { openPage, visit } from '../../browser.js';
import { earshot, earshotJson, scratch } from '../../cli.js';
import { hostileGraph, outcomeIn, pixelsOf, rowsOf, serve, shows, textOf } from './helpers.js';

async function viewOf(flags, edit = () => {}) {
  const cwd = scratch();
  const summary = await earshotJson(['run', '--runtime', 'virtual', '--transactions', 20, '--out', 'run', ...flags], {
    cwd,
  });
  edit(join(cwd, 'run'));
  return { summary, record: join(cwd, 'run'), ...(await serve(['view', 'run'], { cwd })) };
}

/** How many shades of the suspects' colour the stage holds, in the light theme. */
const suspectShades = (page) =>
  page.locator('.overlay').evaluate((canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const areas = new Map();
    for (let at = 0; at < data.length; at += 4) {
      const [red, green, blue, alpha] = data.subarray(at, at + 4);
      const ofHue = alpha === 255 && Math.abs((255 - green) / (255 - blue) - 0.71) < 0.02 && red > green;
      if (ofHue) areas.set(blue, (areas.get(blue) ?? 0) + 1);
    }
    return [...areas.values()].filter((area) => area > 150).length;
  });

test('a replay pauses, steps, scrubs and changes estimator, and agrees with the record', async () => {
  const view = await viewOf([]);
  const files = readdirSync(view.record);
  const { page, errors, foreign } = await visit(view.url, { colorScheme: 'light' });
  await shows(page, '.headline', /Sent from|spreads|Caught|Missed/);
  await shows(page, '#scores', '20 scored');
  const { detection } = view.summary.estimators['first-timestamp'];
  expect(await textOf(page, '#scores strong')).toBe(`${(100 * detection).toFixed(0)} %`);

  const clock = async () => Number.parseFloat(await textOf(page, '#clock'));
  await page.locator('#scrubber').fill('0');
  expect(await textOf(page, '#play')).toBe('Play');
  expect(await textOf(page, '.headline')).toBe(`Sent from ${outcomeIn(view.record, 0).source}`);
  for (let step = 0; step < 4; step++) await page.click('#step');
  const stepped = await clock();
  expect(stepped).toBeGreaterThan(0);
  for (let step = 0; step < 3; step++) await page.click('#step-back');
  expect(await clock()).toBeLessThan(stepped);
  await page.click('#play');
  await shows(page, '.headline', outcomeIn(view.record, 0).headline);

  for (const tx of [17, 3]) {
    const { source, headline } = outcomeIn(view.record, tx);
    await page.locator('#scrubber').fill('0');
    await page.fill('#tx', String(tx));
    await page.keyboard.press('Enter');
    await shows(page, '#play', /Pause|Replay/);
    await page.locator('#scrubber').fill('0');
    expect(await textOf(page, '.headline')).toBe(`Sent from ${source}`);
    await page.locator('#scrubber').fill('1000');
    // The estimator's answer may come a frame after the transaction.
    await shows(page, '.headline', headline);
  }

  const plain = await suspectShades(page);
  await page.selectOption('#estimator', 'posterior');
  await shows(page, '.explanation', 'with probability');
  expect(await suspectShades(page)).toBeGreaterThan(plain);

  await page.setViewportSize({ width: 320, height: 640 });
  await page.locator('#scrubber').fill('0');
  expect(await textOf(page, '#sender-row')).toContain('has not been heard');
  await page.waitForFunction(() => document.documentElement.scrollWidth <= innerWidth);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
  expect(readdirSync(view.record)).toEqual(files);

  view.child.kill('SIGKILL');
  await shows(page, '#alert', 'connection to Earshot is lost');
});

test('labels stay text in the page and in the report, and other pages are kept out', async () => {
  const view = await viewOf(['--topology', hostileGraph(scratch()), '--policy', 'private-broadcast']);
  const { browser, page, errors, foreign } = await visit(view.url, { webgl: false });
  await page.locator('#private-key').waitFor();
  await page.locator('#scrubber').fill('1000');
  await shows(page, '.headline', /Caught|Missed/);
  expect(await textOf(page, '.headline')).toMatch(outcomeIn(view.record, 0).headline);
  expect(await textOf(page, '#timeline')).toContain('</script>');
  expect(await page.locator('body script').count()).toBe(0);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });

  expect((await earshot(['report', view.record])).code).toBe(0);
  const file = readdirSync(view.record).find((name) => name.endsWith('.html'));
  const report = await openPage(browser, pathToFileURL(join(view.record, file)).href);
  await shows(report.page, 'body', 'first-timestamp');
  expect(await textOf(report.page, 'body')).toContain('<script>.json');
  expect(await report.page.locator('body script').count()).toBe(0);
  expect([report.errors, report.foreign]).toEqual([[], []]);

  const bare = await openPage(browser, view.url.split('#')[0]);
  await shows(bare.page, '#alert', 'lacks the run’s token');
  expect(await textOf(bare.page, '#facts')).toBe('');

  const other = createServer((_, response) => response.end('Another site')).listen(0, '127.0.0.1');
  onTestFinished(() => void other.close());
  await once(other, 'listening');
  const opens = (from) =>
    from.evaluate(
      (address) =>
        new Promise((resolve) =>
          Object.assign(new WebSocket(address), { onopen: () => resolve(true), onerror: () => resolve(false) }),
        ),
      `ws://${new URL(view.url).host}/socket.io/?EIO=4&transport=websocket`,
    );
  const stranger = await openPage(browser, `http://127.0.0.1:${other.address().port}/`);
  expect([await opens(page), await opens(stranger.page)]).toEqual([true, false]);
});

test('an exported replay plays from disk with no record, game and all, and its labels stay text', async () => {
  const cwd = scratch();
  const flags = ['--topology', hostileGraph(cwd), '--transactions', 6, '--out', 'run'];
  const summary = await earshotJson(['run', '--runtime', 'virtual', ...flags], { cwd });
  const exported = await earshot(['view', 'run', '--export', 'talk.html'], { cwd });
  expect(exported).toMatchObject({ code: 0, stdout: 'talk.html plays 6 transactions.\n' });
  const outcomes = [0, 1, 2].map((tx) => outcomeIn(join(cwd, 'run'), tx));
  rmSync(join(cwd, 'run'), { recursive: true });

  const { page, errors, foreign } = await visit(pathToFileURL(join(cwd, 'talk.html')).href, { offline: true });
  await shows(page, '.headline', /Caught|Missed/);
  expect(await textOf(page, '.headline')).toMatch(outcomes[0].headline);
  expect(await textOf(page, '#scores strong')).toBe(
    `${(100 * summary.estimators['first-timestamp'].detection).toFixed(0)} %`,
  );
  expect(await page.locator('#save').isVisible()).toBe(false);

  await page.check('#hide');
  await page.click('#next');
  await page.locator('#scrubber').fill('1000');
  expect(await textOf(page, '.headline')).toContain('Who sent it?');
  expect(await textOf(page, '#sender-row')).toBe('8 nodes heard');
  // The guess redraws the rows, which ends the pointing, so the name is read before the click.
  await page.locator('#timeline button').first().hover();
  expect(await textOf(page, '.selection')).toContain(outcomes[1].suspect.slice(0, -1));
  await page.locator('#timeline button').first().click();
  await shows(page, '.explanation', 'The adversary names');
  expect(await textOf(page, '.headline')).toBe(`The room says ${outcomes[1].suspect}`);
  await page.click('#reveal');
  await shows(page, '#sender-row', `The sender was heard ${outcomes[1].place}`);
  const result = outcomes[1].place === 1 ? 'right' : 'wrong';
  expect(await textOf(page, '.headline')).toBe(`Room and adversary were both ${result}`);
  expect(await page.locator('script').count()).toBe(2);
  expect({ errors, foreign }).toEqual({ errors: [], foreign: [] });
});

test('unreachable nodes and real daemons are marked, and an unreachable sender is named as the reason for a miss', async () => {
  const mixed = ['--policy', 'core-31', '--adoption', 0.25, '--others', 'diffusion'];
  const view = await viewOf(['--topology', 'regular:n=12,d=4', '--unreachable', 24, ...mixed], (record) => {
    // The page knows a daemon only by what the record says, so none has to be installed.
    const manifest = JSON.parse(readFileSync(join(record, 'run.json'), 'utf8'));
    manifest.setup.policies[0].daemon = { path: 'bitcoind', version: '<b>v31</b>', sha256: '0'.repeat(64) };
    writeFileSync(join(record, 'run.json'), JSON.stringify(manifest));
  });
  const roles = rowsOf(view.record, 'nodes').map(({ role }) => role);
  const { tx } = rowsOf(view.record, 'truth').find(({ source }) => roles[source] === 'unreachable');
  const { page, errors } = await visit(view.url);
  await shows(page, '#legend', 'unreachable');
  await page.fill('#tx', tx);
  await page.keyboard.press('Enter');
  await shows(page, '.explanation', 'The sender accepts no connections');
  await page.locator('#scrubber').fill('1000');
  expect(await textOf(page, '#sender-row')).toBe('★ The sender was never heard');
  expect(await page.locator('#unreachable-key').isVisible()).toBe(true);
  expect(await page.locator('#daemon-key').isVisible()).toBe(true);
  expect(await textOf(page, '#summaries')).toContain('A real daemon: <b>v31</b>');
  expect(await page.locator('#estimator option').allTextContents()).not.toContain('learned');
  expect(await pixelsOf(page, 'node')).toBeGreaterThan(24 * 10);
  expect(errors).toEqual([]);
});

test('the controls lose no press, keep to the record, and save the transaction on stage', async () => {
  const view = await viewOf(['--topology', 'regular:n=12,d=4', '--transactions', 230]);
  const { page, errors } = await visit(view.url, { webgl: false });
  await shows(page, '#scores', '230 scored');
  const atEnd = async (tx) => {
    await expect.poll(() => page.inputValue('#tx')).toBe(String(tx));
    await shows(page, '.headline', outcomeIn(view.record, tx).headline);
  };
  await page.locator('#next').evaluate((button) => [1, 2, 3, 4].map(() => button.click()));
  await atEnd(4);

  const titles = await page.locator('#estimator option').evaluateAll((all) => all.map(({ title }) => title));
  expect(titles.filter((title) => title.endsWith('.'))).toEqual(titles);
  expect(await page.getAttribute('#estimator', 'title')).toBe('first-timestamp');
  await page.fill('#tx', '999');
  await page.keyboard.press('h');
  await page.keyboard.press('Enter');
  await atEnd(229);
  expect(await page.isChecked('#hide')).toBe(false);
  expect(await textOf(page, '.explanation')).not.toContain('quicker');

  const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
  const saved = readFileSync(await download.path(), 'utf8');
  expect(saved).toContain('Transaction 0 of this file is transaction 229 of the record.');

  for (const estimator of ['first-timestamp-raw', 'learned']) {
    await page.selectOption('#estimator', estimator);
    await shows(page, '#scores [aria-current="true"]', estimator);
  }
  // The current row is the last, and the list then shrinks.
  await page.setViewportSize({ width: 900, height: 560 });
  // Both are read in one step, since the page replaces its rows whenever a score changes.
  await page.waitForFunction(() => {
    const [list, row] = ['#scores', '#scores [aria-current="true"]'].map((one) =>
      document.querySelector(one).getBoundingClientRect(),
    );
    return row.top >= list.top - 1 && row.bottom <= list.bottom + 1;
  });
  expect(errors).toEqual([]);
});
