// The marks that no transaction changes: what each node is, and the supernode with its links.

import type { Drawing } from '../protocol.js';
import type { Pen, Point } from './pen.js';

/** Above this many nodes, marks on every one would hide them all. */
const CROWD = 500;
const MOST_LINKS_DRAWN = 16;
/** Between two of a node's links, in radians. */
const FAN_STEP = 0.2;

export function isCrowded({ at }: Pen): boolean {
  return at.x.length > CROWD;
}

export function supernodePoint({ width, palette }: Pen): Point {
  return [width - 3.4 * palette.rem, 1.3 * palette.rem];
}

/** One for each link, a step apart and centred on 0. */
function offsets(links: number): number[] {
  const count = Math.min(links, MOST_LINKS_DRAWN);
  return Array.from({ length: count }, (_, link) => link - (count - 1) / 2);
}

/** Each node's links to the supernode, as short rays that point its way. Those that come and go are one dotted ray. */
export function paintRays(pen: Pen, { supernodeLinks }: Drawing, alpha: number, comeAndGo: boolean): void {
  if (isCrowded(pen)) return;
  const [earX, earY] = supernodePoint(pen);
  const { x, y, radii, radius } = pen.at;
  supernodeLinks.forEach((links, node) => {
    const toward = Math.atan2(earY - y[node], earX - x[node]);
    const ray = (turn: number, length: number): void => {
      const [dx, dy, reach] = [Math.cos(toward + turn), Math.sin(toward + turn), radii[node] + length * radius];
      pen.line([x[node] + radii[node] * dx, y[node] + radii[node] * dy], [x[node] + reach * dx, y[node] + reach * dy]);
    };
    const turns = offsets(links).map((offset) => FAN_STEP * offset);
    pen.stroke(pen.palette.heard, 0.09, alpha, () => {
      for (const turn of turns) ray(turn, 1.5);
    });
    if (!comeAndGo || links === 0) return;
    pen.dashed([0.18, 0.14], () => pen.stroke(pen.palette.heard, 0.18, alpha, () => ray(turns[0] - 3 * FAN_STEP, 3)));
  });
}

/** One node's links, all the way to the supernode. */
export function paintLinksOf(pen: Pen, node: number, { supernodeLinks }: Drawing, alpha: number): void {
  const [[x, y], [earX, earY]] = [pen.pointOf(node), supernodePoint(pen)];
  const bend = (0.9 * pen.palette.rem) / (Math.hypot(earX - x, earY - y) || 1);
  for (const offset of offsets(supernodeLinks[node])) {
    const [dx, dy] = [offset * bend * (y - earY), offset * bend * (earX - x)];
    pen.stroke(pen.palette.heard, 0.09, alpha, () => {
      pen.context.moveTo(x, y);
      pen.context.quadraticCurveTo((x + earX) / 2 + dx, (y + earY) / 2 + dy, earX, earY);
    });
  }
}

export function paintSupernode(pen: Pen): void {
  const { heard, panel, ink, rem } = pen.palette;
  const [x, y] = supernodePoint(pen);
  pen.fill(heard, 1, () => pen.context.arc(x, y, 1.15 * rem, 0, 2 * Math.PI));
  pen.fill(panel, 1, () => pen.context.arc(x - 0.45 * rem, y, 0.2 * rem, 0, 2 * Math.PI));
  for (const reach of [0.6, 1.05]) {
    pen.stroke(panel, 0.17, 1, () => pen.context.arc(x - 0.45 * rem, y, reach * rem, -0.7, 0.7));
  }
  pen.fill(panel, 0.85, () => pen.context.roundRect(x - 2.7 * rem, y + 1.25 * rem, 5.4 * rem, 1.1 * rem, 0.3 * rem));
  pen.write('supernode', [x, y + 1.8 * rem], 0.85, ink);
  pen.reserve([x, y], 2.8 * rem);
}

/** An unreachable node is hollow, and a real daemon has a hexagon round it. Both keep that once they are reached. */
export function paintKinds(pen: Pen, { unreachable, daemons }: Drawing): void {
  const { panel, node: grey, ink, rem } = pen.palette;
  const { radii } = pen.at;
  for (const node of isCrowded(pen) ? [] : unreachable) {
    pen.stroke(grey, 0.08, 1, () => pen.circle(node, radii[node]));
    pen.fill(panel, 1, () => pen.circle(node, 0.65 * radii[node]));
  }
  for (const node of daemons) {
    const reach = Math.max(0.4 * rem, 1.3 * radii[node] + 0.2 * rem);
    pen.stroke(ink, 0.13, 1, () => pen.star(node, 3, reach, reach));
  }
}

/** One that drops what it gets is crossed out. */
export function paintSpies(pen: Pen, spies: readonly number[], drop: boolean): void {
  const reach = 1.7 * pen.at.radius + 1;
  for (const spy of spies) {
    pen.fill(pen.palette.heard, 1, () => pen.star(spy, 2, reach, reach));
    if (!drop) continue;
    const [x, y, arm] = [...pen.pointOf(spy), 0.36 * reach];
    pen.stroke(pen.palette.panel, (0.22 * reach) / pen.palette.rem, 1, () => {
      for (const side of [arm, -arm]) pen.line([x - arm, y - side], [x + arm, y + side]);
    });
  }
}
