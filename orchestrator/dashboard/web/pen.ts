import type { Projection } from './network-view.js';
import type { Palette } from './theme.js';

export type Point = readonly [x: number, y: number];
type Box = readonly [left: number, top: number, width: number, height: number];

const MOST_STEPS = 60;

/** Shapes and labels on a canvas that lies over the graph. Widths are in rems. */
export class Pen {
  palette!: Palette;
  at!: Projection;
  readonly context: CanvasRenderingContext2D;
  /** The canvas's size on the page. */
  width = 0;
  height = 0;
  #taken: Box[] = [];

  constructor(canvas: HTMLCanvasElement) {
    this.context = canvas.getContext('2d') as CanvasRenderingContext2D;
  }

  /** The size of a mark that the back row can see. */
  get markRadius(): number {
    return Math.max(0.85 * this.palette.rem, 1.9 * this.at.radius);
  }

  /** Clears the canvas for a new picture. */
  begin(palette: Palette, at: Projection): void {
    const { canvas } = this.context;
    Object.assign(this, { palette, at, width: canvas.clientWidth, height: canvas.clientHeight });
    const [width, height] = [this.width, this.height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, width, height);
    this.context.lineJoin = 'round';
    this.#taken = [];
  }

  pointOf(node: number): Point {
    return [this.at.x[node], this.at.y[node]];
  }

  shows(node: number): boolean {
    const [x, y, radius] = [this.at.x[node], this.at.y[node], this.at.radii[node]];
    return x >= -radius && y >= -radius && x <= this.width + radius && y <= this.height + radius;
  }

  stroke(colour: string, rems: number, alpha: number, trace: () => void): void {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: rems * this.palette.rem, globalAlpha: alpha });
    this.context.beginPath();
    trace();
    this.context.stroke();
  }

  fill(colour: string, alpha: number, trace: () => void): void {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha });
    this.context.beginPath();
    trace();
    this.context.fill();
  }

  dashed(rems: readonly number[], paint: () => void): void {
    this.context.setLineDash(rems.map((length) => length * this.palette.rem));
    paint();
    this.context.setLineDash([]);
  }

  /** The first `share` of the way. */
  line([x, y]: Point, [toX, toY]: Point, share = 1): void {
    this.context.moveTo(x, y);
    this.context.lineTo(x + share * (toX - x), y + share * (toY - y));
  }

  circle(node: number, radius: number): void {
    this.context.arc(this.at.x[node], this.at.y[node], radius, 0, 2 * Math.PI);
  }

  /** With equal radii it is a regular polygon of twice as many corners. */
  star(node: number, points: number, outer: number, inner: number): void {
    for (let corner = 0; corner < 2 * points; corner++) {
      const [angle, reach] = [(corner * Math.PI) / points, corner % 2 ? inner : outer];
      this.context.lineTo(this.at.x[node] + reach * Math.sin(angle), this.at.y[node] - reach * Math.cos(angle));
    }
    this.context.closePath();
  }

  /** A line with a head at its middle, where no mark covers it. */
  arrow(from: Point, to: Point, colour: string, rems: number): void {
    const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    const reach = 2.2 * rems * this.palette.rem;
    this.stroke(colour, rems, 1, () => this.line(from, to));
    this.reserveLine(from, to);
    this.fill(colour, 1, () => {
      for (const turn of [0, 2.3, -2.3]) {
        this.context.lineTo(x + reach * Math.cos(angle + turn), y + reach * Math.sin(angle + turn));
      }
    });
  }

  write(text: string, [x, y]: Point, rems: number, colour: string): void {
    this.#useFont(rems);
    Object.assign(this.context, { fillStyle: colour, globalAlpha: 1, textAlign: 'center', textBaseline: 'middle' });
    this.context.fillText(text, x, y);
  }

  /** No tag will cover this, if it has another place to go. */
  reserve([x, y]: Point, reach: number): void {
    this.#taken.push([x - reach, y - reach, 2 * reach, 2 * reach]);
  }

  reserveLine([x, y]: Point, [toX, toY]: Point): void {
    const { rem } = this.palette;
    // A zoom can make it far longer than the stage.
    const steps = Math.min(MOST_STEPS, Math.hypot(toX - x, toY - y) / rem);
    for (let step = 1; step < steps; step++) {
      this.reserve([x + (step / steps) * (toX - x), y + (step / steps) * (toY - y)], 0.25 * rem);
    }
  }

  /** A label beside a node, on the side where it covers least. */
  tag(node: number, text: string, colour: string, rems = 1.1): void {
    if (!this.shows(node)) return;
    const { rem, panel } = this.palette;
    const [x, y, gap] = [...this.pointOf(node), 1.45 * this.markRadius];
    this.#useFont(rems);
    const [width, height] = [this.context.measureText(text).width + 0.9 * rem, 1.5 * rems * rem];
    const inside = (left: number, top: number): Box => [
      Math.max(0, Math.min(this.width - width, left)),
      Math.max(0, Math.min(this.height - height, top)),
      width,
      height,
    ];
    const sides = [
      ...[width / 2, gap, width - gap].flatMap((shift) => [
        inside(x - shift, y - gap - height),
        inside(x - shift, y + gap),
      ]),
      inside(x + gap, y - height / 2),
      inside(x - gap - width, y - height / 2),
    ];
    const overlap = (from: number, length: number, other: number, otherLength: number): number =>
      Math.max(0, Math.min(from + length, other + otherLength) - Math.max(from, other));
    const covered = ([left, top]: Box): number =>
      this.#taken.reduce((sum, [l, t, w, h]) => sum + overlap(left, width, l, w) * overlap(top, height, t, h), 0);
    const box = sides.reduce((best, side) => (covered(side) < covered(best) ? side : best));
    const middle: Point = [box[0] + width / 2, box[1] + 0.53 * height];
    this.#taken.push(box);
    this.fill(colour, 1, () => this.context.roundRect(...box, 0.35 * rem));
    this.write(text, middle, rems, panel);
  }

  #useFont(rems: number): void {
    this.context.font = `700 ${rems * this.palette.rem}px ${this.palette.font}`;
  }
}
