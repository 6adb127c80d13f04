import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { io } from 'socket.io-client';
import { onTestFinished } from 'vitest';
import { startEarshot } from '../../cli.js';

const HOSTILE = '<script>alert(1)</script>';

/** A ring with chords, whose every label would run code if it were taken for markup. */
export function hostileGraph(folder) {
  const ids = Array.from({ length: 8 }, (_, node) => `${HOSTILE}${node}`);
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
    if (frame.stage) seen.playback = frame.stage.playback;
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
export const textOf = async (page, selector) =>
  (await page.locator(selector).first().textContent()).replace(/[\u2068\u2069]/g, '').replaceAll('\u00a0', ' ');

/** What the page should say of a transaction under first timestamp, from the record's tables alone. */
export function outcomeIn(record, tx) {
  const ids = rowsOf(record, 'nodes').map(({ id }) => id);
  const source = rowsOf(record, 'truth').find((row) => row.tx === String(tx)).source;
  const suspect = rowsOf(record, 'observations').find((row) => row.tx === String(tx)).node;
  const links = rowsOf(record, 'links').flatMap(({ dialer: a, listener: b }) => [
    [a, b],
    [b, a],
  ]);
  let hops = 0;
  for (let ball = [source]; !ball.includes(suspect); hops++) {
    ball = links.filter(([from]) => ball.includes(from)).map(([, to]) => to);
  }
  const name = (node) => (/^\d+$/.test(ids[node]) ? `node ${ids[node]}` : ids[node]);
  const headline = hops === 0 ? `Caught: ${name(source)} sent it` : `Missed by ${hops} hop${hops === 1 ? '' : 's'}`;
  return { source: name(source), suspect: name(suspect), headline };
}
