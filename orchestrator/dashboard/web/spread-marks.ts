// A transaction on its way: the stem, the flood and the reports.

import type { Hop } from '../../experiment/trial.js';
import type { Report } from '../protocol.js';
import { isStemLink, roundOf, type TimedEvent } from '../schedule.js';
import { handOversSoFar, stemSoFar } from './evidence.js';
import { isCrowded, supernodePoint } from './network-marks.js';
import type { Pen, Point } from './pen.js';
import { type Moment, TRAVEL_MS } from './player.js';

const FLASH_MS = 600;
/** More flashes than this at once would only be a blur. */
const MAX_FLASHES = 12;
const MAX_FRESH_LINKS = 500;
const FEW_LINKS = 30;
const stillness = matchMedia('(prefers-reduced-motion: reduce)');

/** From 0 to 1. While paused, whatever has begun is shown whole, so that a step shows its event. */
function progress({ paused, atMs }: Moment, timed: TimedEvent): number {
  return paused || stillness.matches ? 1 : Math.min(1, (atMs - timed.atMs) / TRAVEL_MS);
}

function traceLink(pen: Pen, moment: Moment, timed: TimedEvent): void {
  const { from, node } = timed.hop as Hop;
  pen.line(pen.pointOf(from), pen.pointOf(node), progress(moment, timed));
}

function paintDots(pen: Pen, nodes: Iterable<number>, colour: string, alpha: number): void {
  for (const node of nodes) {
    if (pen.shows(node)) pen.fill(colour, alpha, () => pen.circle(node, pen.at.radii[node] + 0.4));
  }
}

export function listenerPoint(pen: Pen, { spy }: Report): Point {
  return spy < 0 ? supernodePoint(pen) : pen.pointOf(spy);
}

/** The flood paints over these as it reaches them. */
export function paintRequests(pen: Pen, { past }: Moment, alpha: number): void {
  const nodes = past.flatMap(({ request }) => request?.node ?? []);
  paintDots(pen, nodes, pen.palette.safe, past.at(-1)?.request ? 1 : alpha);
}

export function paintFlood(pen: Pen, moment: Moment, alpha: number): void {
  const { fluff, rem } = pen.palette;
  const { past, atMs } = moment;
  const crowded = isCrowded(pen);
  const hops = past.filter(({ hop }) => hop && !hop.stem);
  let links = hops.filter(({ hop }) => hop?.from !== -1);
  // On a large graph, old links would bury the new ones.
  if (crowded) links = links.filter((timed) => atMs - timed.atMs < 2 * TRAVEL_MS).slice(-MAX_FRESH_LINKS);
  // A hairline is many times cheaper to draw than any wider line.
  const hairline = crowded && links.length > FEW_LINKS;
  const width = hairline ? 1 / devicePixelRatio / rem : 0.14;
  for (const timed of links)
    pen.stroke(fluff, width, hairline ? 0.4 * alpha : alpha, () => traceLink(pen, moment, timed));
  const arrived = hops.filter((timed) => timed.hop?.from === -1 || progress(moment, timed) >= 1);
  // In a crowd, a node that was overheard takes that colour instead.
  const heard = new Set(crowded ? past.map(({ report }) => report?.node) : []);
  const nodes = arrived.map(({ hop }) => hop?.node as number).filter((node) => !heard.has(node));
  paintDots(pen, nodes, fluff, crowded ? alpha : Math.min(1, alpha + 0.35));
}

export function paintStem(pen: Pen, moment: Moment): void {
  const { stem, panel, rem } = pen.palette;
  const links = moment.past.filter(({ hop }) => isStemLink(hop));
  pen.context.lineCap = 'round';
  for (const timed of links)
    pen.dashed([0.001, 0.55], () => pen.stroke(stem, 0.36, 1, () => traceLink(pen, moment, timed)));
  pen.context.lineCap = 'butt';
  const half = Math.max(0.6 * rem, 1.05 * pen.at.radius);
  const depths = stemSoFar(moment);
  for (const timed of links.filter((one) => progress(moment, one) >= 1)) {
    const { node, from } = timed.hop as Hop;
    const [[x, y], depth = 0] = [pen.pointOf(node), depths.get(node)];
    pen.fill(stem, 1, () => pen.context.rect(x - half, y - half, 2 * half, 2 * half));
    pen.write(String(depth), [x, y + 0.05 * rem], depth < 10 ? 0.9 : 0.7, panel);
    pen.reserve([x, y], half);
    pen.reserveLine(pen.pointOf(from), [x, y]);
  }
}

/** These cross no link of the graph, so they are dashed arrows. */
export function paintHandOvers(pen: Pen, moment: Moment): void {
  const from = pen.pointOf(moment.playback.secret?.source ?? 0);
  for (const { hop } of handOversSoFar(moment))
    pen.dashed([0.7, 0.45], () => pen.arrow(from, pen.pointOf((hop as Hop).node), pen.palette.stem, 0.25));
}

/** Every reconcile link is dashed. One on which a round brought the transaction gets an arrow, and the latest a tag. */
export function paintRounds(pen: Pen, { playback, past }: Moment): void {
  const { stem } = pen.palette;
  const links = isCrowded(pen) ? [] : (playback.reconcileLinks ?? []);
  for (const [dialler, listener] of links) {
    const trace = (): void => pen.line(pen.pointOf(dialler), pen.pointOf(listener));
    pen.dashed([0.35, 0.3], () => pen.stroke(stem, 0.08, 0.4, trace));
  }
  const hops = links.length > 0 ? past.flatMap(({ hop }) => (hop && roundOf(playback, hop) ? hop : [])) : [];
  for (const { from, node } of hops) pen.arrow(pen.pointOf(from), pen.pointOf(node), stem, 0.22);
  const latest = hops.at(-1);
  if (latest) pen.tag(latest.node, 'found it in a round of sketches', stem, 0.9);
}

export function paintReports(pen: Pen, { past, atMs, playback }: Moment, alpha: number): void {
  const { heard, rem } = pen.palette;
  const { radius, radii } = pen.at;
  const width = Math.min(0.14 * rem, 0.5 * radius);
  const seen = new Set<number>();
  const firsts = past.filter(({ report }) => report && !seen.has(report.node) && seen.add(report.node));
  if (isCrowded(pen)) paintDots(pen, seen, heard, alpha);
  else
    for (const node of seen) pen.stroke(heard, width / rem, alpha, () => pen.circle(node, radii[node] + 1.3 * width));
  if (playback.adversary.snapshotAtMs !== undefined) return;
  for (const timed of firsts.slice(-MAX_FLASHES)) {
    const report = timed.report as Report;
    const age = (atMs - timed.atMs) / FLASH_MS;
    if (age >= 1) continue;
    pen.stroke(heard, 0.1, alpha * (1 - age), () => pen.line(pen.pointOf(report.node), listenerPoint(pen, report)));
    if (stillness.matches) continue;
    pen.stroke(heard, 0.16, alpha * (1 - age), () => pen.circle(report.node, radius + 1.3 * rem * age));
  }
}
