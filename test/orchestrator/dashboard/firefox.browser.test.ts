import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { earshot, earshotJson, scratch } from '../../cli.js';
import { visitInFirefox } from '../../firefox.js';
import { outcomeIn, plain, serve } from './helpers.js';

const shown = (page, selector) => expect.poll(() => page.textOf(selector).then(plain), { timeout: 120_000 });

test('in Firefox, an exported replay plays from disk, game and all', async () => {
  const cwd = scratch();
  await earshotJson(['run', '--runtime', 'virtual', '--transactions', 3, '--out', 'run'], { cwd });
  await earshot(['view', 'run', '--export', 'talk.html'], { cwd });
  const [first, second] = [0, 1].map((tx) => outcomeIn(join(cwd, 'run'), tx));
  const page = await visitInFirefox(pathToFileURL(join(cwd, 'talk.html')).href);
  await shown(page, '.headline').toMatch(first.headline);
  await page.click('#hide');
  await page.click('#next');
  await shown(page, '#sender-row').toBe('64 nodes heard');
  await page.click('#timeline button');
  await shown(page, '.headline').toBe(`The room says ${second.suspect}`);
  await page.click('#reveal');
  await shown(page, '.explanation').toContain(`It was ${second.source}.`);
  expect(page.errors).toEqual([]);
});

test('in Firefox, the demo sends a transaction and tells its outcome', async () => {
  const demo = await serve(['demo', '--topology', 'regular:n=8,d=3', '--hosts', 1, '--out', 'talk']);
  const page = await visitInFirefox(demo.url);
  await shown(page, '.headline').toContain('Click a node');
  await page.click('#send');
  await shown(page, '.headline').toMatch(/^(Caught|Missed)/);
  const headline = plain(await page.textOf('.headline'));
  expect(page.errors).toEqual([]);
  await demo.stop();
  expect(headline).toMatch(outcomeIn(join(demo.cwd, 'talk/1-diffusion'), 0).headline);
});
