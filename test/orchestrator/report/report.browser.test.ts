import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { launchChromium, openPage } from '../../browser.js';
import { earshot, scratch } from '../../cli.js';
import { editJson, MARKUP, markupTopology, savedComparison, savedRun } from './samples.js';

let browser: Awaited<ReturnType<typeof launchChromium>>;
beforeAll(async () => {
  browser = await launchChromium({ webgl: false });
});
afterAll(() => browser?.close());

/** The page is opened from another folder, with nothing beside it. */
async function openReport(folder) {
  const { code, stdout } = await earshot(['report', folder]);
  expect(code).toBe(0);
  const alone = join(scratch(), 'mailed.html');
  copyFileSync(stdout.trim(), alone);
  return openPage(browser, pathToFileURL(alone).href);
}

/** What sticks out of the window or of its plot, and plots whose text is too small to read. */
function layoutFaults() {
  const faults = document.documentElement.scrollWidth > innerWidth ? ['the page'] : [];
  for (const plot of document.querySelectorAll('svg.plot')) {
    const frame = plot.getBoundingClientRect();
    if (frame.width === 0) continue;
    if ((frame.width / plot.viewBox.baseVal.width) * plot.getAttribute('font-size') < 10.5) faults.push(plot.ariaLabel);
    for (const text of plot.querySelectorAll('text')) {
      const { left, right, top, bottom } = text.getBoundingClientRect();
      const beyond = Math.max(frame.left - left, right - frame.right, frame.top - top, bottom - frame.bottom);
      if (beyond > 1) faults.push(text.textContent);
    }
  }
  return faults;
}

async function expectSound({ page, errors, foreign }) {
  expect(await page.locator('script, img, b:not([class])').count()).toBe(0);
  for (const width of [320, 600, 1280, 1920]) {
    await page.setViewportSize({ width, height: 900 });
    expect(await page.locator('svg.plot:visible').count()).toBe(await page.locator('figure').count());
    expect(await page.evaluate(layoutFaults)).toEqual([]);
  }
  expect([...errors, ...foreign]).toEqual([]);
}

it("opens a run's report from disk, with labels as text, light and dark", async () => {
  const { out, summary } = await savedRun({ topology: markupTopology(), transactions: 40 });
  const opened = await openReport(out);
  const { page } = opened;
  expect(await page.locator('td').first().innerText()).toContain(
    summary.estimators['first-timestamp'].detection.toFixed(3),
  );
  expect(await page.locator('h1').innerText()).toContain('<b>star.json');
  expect(await page.locator('td', { hasText: MARKUP }).count()).toBe(20);
  await expectSound(opened);

  for (const [colorScheme, paper] of [
    ['light', 'rgb(255, 255, 255)'],
    ['dark', 'rgb(20, 23, 28)'],
  ]) {
    await page.emulateMedia({ colorScheme });
    const backgrounds = await page.evaluate(() => [
      getComputedStyle(document.body).backgroundColor,
      getComputedStyle(document.querySelector('svg.plot > rect')).fill,
    ]);
    expect(backgrounds).toEqual([paper, paper]);
  }

  await page.locator('summary').first().press('Enter');
  expect(await page.locator('details table').first().isVisible()).toBe(true);
});

it("opens a comparison's report, with a policy's name as text in the plots too", async () => {
  const { out } = await savedComparison('--adversary', 'eavesdropper', '--theta', '1,4,16');
  editJson(join(out, 'comparison.json'), ({ results, verdicts }) => {
    for (const entry of [...results, ...verdicts]) if (!entry.baseline) entry.policy = MARKUP;
  });
  const opened = await openReport(out);
  const plot = opened.page.getByRole('img', { name: 'Privacy against latency' });
  expect(await plot.textContent()).toContain(MARKUP);
  const notes = await plot
    .getByText(/^θ = /)
    .evaluateAll((all) => all.map((note) => note.getBoundingClientRect().toJSON()));
  expect(notes).toHaveLength(6);
  const cover = (a, b) =>
    a !== b && a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
  expect(notes.filter((note) => notes.some((other) => cover(note, other)))).toEqual([]);
  await expectSound(opened);
});
