// Makes the README's moving picture from a real run of the default demo: npm run picture
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import gifenc from 'gifenc';
import { PNG } from 'pngjs';
import { launchChromium } from '../test/browser.ts';

const FILE = 'docs/images/demo.gif';
const MOST_BYTES = 1_000_000;
const SIZE = { width: 1280, height: 720 };
const SCORED = 100;
const FRAME_MS = 120;
const FILMED_MS = 4800;
const HELD_MS = 3500;
/** The last place in the palette stands for a pixel that did not change. */
const COLOURS = 63;

const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor({ timeout: 300_000 });

/** Fills the score, and then sends until a sender is caught. The network runs slowly, so a busy machine keeps time. */
async function catchSender(page) {
  await shows(page, '.headline', 'Click a node');
  await page.selectOption('#pace', 'slow');
  await page.check('#automatic');
  await page.waitForFunction(
    (least) => /(\d+) scored/.exec(document.querySelector('#scores').textContent)?.[1] >= least,
    SCORED,
    {
      polling: 1000,
      timeout: 300_000,
    },
  );
  await page.uncheck('#automatic');
  do {
    await page.click('#send');
    await shows(page, '.headline', 'Sent from');
    await shows(page, '.headline', /^(Caught|Missed)/);
    // One that comes within a hop or two of the start would be over before the eye has found the sender.
  } while (!(await page.textContent('.headline')).startsWith('Caught') || (await firstHeardSeconds(page)) < 0.25);
  await shows(page, '#play', 'Replay');
  await page.selectOption('#pace', 'normal');
  await page.waitForTimeout(1500);
  const timing = await page.textContent('#fidelity-verdict');
  if (!timing.includes('ok')) throw new Error('The timing was distorted. Run this again on a quieter machine.');
}

const firstHeardSeconds = async (page) =>
  Number.parseFloat(await page.locator('#timeline .time').first().textContent());

/** Replays the transaction on a clock that waits for each screenshot. */
async function film(page) {
  await page.clock.pauseAt(Date.now() + 1000);
  await page.locator('#play').dispatchEvent('click');
  await page.mouse.move(0, 0);
  await page.evaluate(() => document.activeElement.blur());
  const frames = [];
  for (let atMs = 0; atMs < FILMED_MS; atMs += FRAME_MS) {
    await page.clock.runFor(FRAME_MS);
    frames.push(PNG.sync.read(await page.screenshot()).data);
  }
  return frames;
}

function encode(frames) {
  const palette = gifenc.quantize(new Uint8Array(Buffer.concat([frames[8], frames.at(-1)])), COLOURS);
  const gif = gifenc.GIFEncoder();
  let before;
  for (const [place, frame] of frames.entries()) {
    const pixels = gifenc.applyPalette(new Uint8Array(frame), palette);
    const changed = pixels.map((colour, at) => (before?.[at] === colour ? palette.length : colour));
    gif.writeFrame(changed, SIZE.width, SIZE.height, {
      palette: before ? undefined : [...palette, [0, 0, 0]],
      colorDepth: 6,
      transparent: before !== undefined,
      transparentIndex: palette.length,
      dispose: 1,
      delay: place === frames.length - 1 ? HELD_MS : FRAME_MS,
    });
    before = pixels;
  }
  gif.finish();
  return gif.bytes();
}

const folder = mkdtempSync(join(tmpdir(), 'earshot-picture-'));
const demo = spawn(process.execPath, ['dist/cli.js', 'demo', '--out', folder], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
const closed = once(demo, 'close');
let browser;
try {
  const [line] = await once(createInterface(demo.stdout), 'line');
  browser = await launchChromium();
  const page = await browser.newPage({ viewport: SIZE, colorScheme: 'dark' });
  await page.clock.install();
  await page.goto(line.replace('Open ', ''));
  await catchSender(page);
  const bytes = encode(await film(page));
  if (bytes.length > MOST_BYTES) throw new Error(`The picture takes ${bytes.length} bytes. Film less of the flood.`);
  writeFileSync(FILE, bytes);
  console.log(`${FILE}: ${bytes.length} bytes`);
} finally {
  await browser?.close();
  demo.kill('SIGINT');
  await closed;
  rmSync(folder, { recursive: true });
}
