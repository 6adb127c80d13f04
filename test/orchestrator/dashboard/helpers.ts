import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { io } from 'socket.io-client';
import { onTestFinished } from 'vitest';
import { startEarshot } from '../../cli.js';

const HOSTILE = '</script><!--<script>alert(1)</script>';

/** A ring with chords, whose every label would run code if it were taken for markup. */
export function hostileGraph(folder) {
  const ids = Array.from({ length: 8 }, (_, node) => `${node}${HOSTILE}`);
  const links = ids.flatMap((source, node) => [1, 3].map((step) => ({ source, target: ids[(node + step) % 8] })));
  const path = join(folder, '<script>.json');
  writeFileSync(path, JSON.stringify({ directed: true, nodes: ids.map((id) => ({ id })), links }));
  return path;
}

export const rowsOf = (record, table) => parse(readFileSync(join(record, `${table}.csv`)), { columns: true });

/** On Linux. */
export const childrenOf = (pid) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);

/** Starts a command that serves the page. `stop` is Ctrl-C. */
export async function serve(args, options) {
  const started = startEarshot(args, options);
  const [url] = await started.printed(/http:\/\/\S+(?=\n)/);
  const stop = () => {
    started.child.kill('SIGINT');
    return started.finished;
  };
  return { ...started, url, stop };
}

/** Talks to the server as its page does. `seen` holds the latest state and playback, and every frame. */
export function connect(url, { origin = new URL(url).origin, token = new URL(url).hash.slice(1), slow = false } = {}) {
  const options = { transports: ['websocket'], reconnection: false, forceNew: true };
  const socket = io(new URL(url).origin, { ...options, auth: { token }, extraHeaders: { origin } });
  onTestFinished(() => void socket.close());
  const seen = { frames: [] };
  socket.on('frame', (frame, acknowledge) => {
    seen.frames.push(frame);
    seen.state = frame.state ?? seen.state;
    if (frame.stage) [seen.playback, seen.second] = frame.stage.playbacks;
    if (!slow) acknowledge();
  });
  const until = (holds) =>
    new Promise((resolve, reject) => {
      const look = () => seen.state && holds(seen) && resolve(seen);
      socket.on('frame', look).on('connect_error', reject);
      socket.on('disconnect', () => reject(new Error(`It ended first: ${seen.state?.message}`)));
      look();
    });
  return { seen, until, command: (command) => socket.emitWithAck('command', command) };
}

export const shows = (page, selector, text) =>
  page.locator(selector, { hasText: text }).first().waitFor({ timeout: 120_000 });

/** Without the marks that isolate a label, and with plain spaces. */
export const plain = (text) => text.replace(/[\u2068\u2069]/g, '').replaceAll('\u00a0', ' ');

export const textOf = async (page, selector) => plain(await page.locator(selector).first().textContent());

/** What the page should say of a transaction under first timestamp, from the record's tables alone. */
export function outcomeIn(record, tx) {
  const ids = rowsOf(record, 'nodes').map(({ id }) => id);
  const source = rowsOf(record, 'truth').find((row) => row.tx === String(tx)).source;
  const reports = rowsOf(record, 'observations').filter((row) => row.tx === String(tx));
  const heard = [...new Set(reports.map(({ node }) => node))];
  const name = (node) => {
    const id = ids[node];
    return /^\d+$/.test(id) ? `node ${id}` : id.length > 22 ? `${id.slice(0, 21)}…` : id;
  };
  const missed = new RegExp(`^Missed: (it was|a stem hid) ${name(source).replace(/\W/g, '\\$&')}$`);
  const headline = source === heard[0] ? `Caught: ${name(source)} sent it` : missed;
  return { source: name(source), suspect: name(heard[0]), place: heard.indexOf(source) + 1, headline };
}

/** Moves the mouse along the stage until it is over a node, and returns that node's name. */
export async function pointAtNode(page) {
  const { x, y, width, height } = await page.locator('.graph').first().boundingBox();
  for (let step = 0; step < 400; step++) {
    await page.mouse.move(x + width * (0.2 + 0.03 * (step % 20)), y + height * (0.3 + 0.03 * Math.floor(step / 20)));
    const name = await textOf(page, '.selection');
    if (name) return name;
  }
  throw new Error('No node is drawn.');
}

/** How many pixels of a pane's overlay have this colour of the style sheet. */
export const pixelsOf = (page, colour, side = 0) =>
  page
    .locator('.overlay')
    .nth(side)
    .evaluate((canvas, name) => {
      canvas.style.color = `var(--${name})`;
      const wanted = getComputedStyle(canvas).color.match(/\d+/g).map(Number);
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      let count = 0;
      for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 60 && wanted.every((value, part) => Math.abs(data[at + part] - value) < 8)) count++;
      }
      return count;
    }, colour);
