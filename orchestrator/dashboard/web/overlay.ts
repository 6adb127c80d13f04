import { percent } from '../../support/numbers.js';
import type { Guess, Secret, Suspect } from '../protocol.js';
import type { TimedEvent } from '../schedule.js';
import { byId } from './dom.js';
import { nodeName } from './format.js';
import type { NetworkView, Projection } from './network-view.js';
import { type Player, TRAVEL_MS } from './player.js';
import type { Palette } from './theme.js';

const FLASH_MS = 600;
/** More flashes than this at once would only be a blur. */
const MAX_FLASHES = 24;
const MAX_TAGS = 3;
/** A stage narrower than this has room for one suspect's tag. */
const NARROW_REMS = 36;
const CROWD = 500;
const MAX_FRESH_LINKS = 500;
const FEW_LINKS = 30;
/** Together, the suspects' discs cover no more than this many of the largest. */
const SUSPECTS_AREA = 6;
const stillness = matchMedia('(prefers-reduced-motion: reduce)');

type Box = readonly [left: number, top: number, width: number, height: number];

/** Paints one moment of a playback over the graph. */
export class Overlay {
  readonly #canvas = byId<HTMLCanvasElement>('overlay');
  readonly #pen = this.#canvas.getContext('2d') as CanvasRenderingContext2D;
  readonly #view: NetworkView;
  readonly #player: Player;
  #palette!: Palette;
  #at!: Projection;
  #taken: Box[] = [];

  constructor(view: NetworkView, player: Player) {
    this.#view = view;
    this.#player = player;
  }

  paint(palette: Palette, eavesdropper: boolean): void {
    this.#palette = palette;
    this.#at = this.#view.projection;
    this.#clear();
    const { drawing, selected } = this.#view;
    if (!drawing || this.#at.x.length !== drawing.labels.length) return;
    const { playback, past, guessing } = this.#player;
    if (playback) {
      // Once it is all over, the spread steps back behind the suspects. A crowd would still hide them.
      const alpha = guessing ? 0.3 : 1;
      if (!guessing || !this.#crowded) {
        this.#spread(past, alpha);
        this.#reports(past, alpha);
      }
      this.#stem(past);
      this.#spies(playback.spies);
    }
    if (eavesdropper) this.#supernode();
    if (guessing && playback?.guess) this.#suspects(playback.guess);
    if (playback?.secret) this.#sender(playback.secret);
    if (playback) this.#tags(drawing.labels, guessing ? playback.guess : undefined, playback.secret);
    if (selected !== undefined) {
      this.#stroke(palette.ink, 0.12, 1, () => this.#circle(selected, this.#markRadius));
      this.#tag(selected, nodeName(drawing.labels[selected]), palette.ink);
    }
  }

  get #crowded(): boolean {
    return this.#at.x.length > CROWD;
  }

  get #markRadius(): number {
    return Math.max(0.85 * this.#palette.rem, 1.9 * this.#at.radius);
  }

  get #ear(): readonly [number, number] {
    return [this.#canvas.clientWidth - 3.4 * this.#palette.rem, 1.3 * this.#palette.rem];
  }

  #clear(): void {
    const width = Math.round(this.#canvas.clientWidth * devicePixelRatio);
    const height = Math.round(this.#canvas.clientHeight * devicePixelRatio);
    if (this.#canvas.width !== width || this.#canvas.height !== height) Object.assign(this.#canvas, { width, height });
    this.#pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.#pen.clearRect(0, 0, width, height);
    this.#pen.lineJoin = 'round';
    this.#taken = [];
  }

  /** From 0 to 1. While paused, whatever has begun is shown whole, so that a step shows its event. */
  #progress({ atMs }: TimedEvent, durationMs: number): number {
    return this.#player.paused || stillness.matches ? 1 : Math.min(1, (this.#player.atMs - atMs) / durationMs);
  }

  #spread(past: readonly TimedEvent[], alpha: number): void {
    const { fluff, rem } = this.#palette;
    const hops = past.filter(({ hop }) => hop && !hop.stem);
    let links = hops.filter(({ hop }) => hop?.from !== -1);
    // On a large graph, old links would bury the new ones.
    if (this.#crowded)
      links = links.filter(({ atMs }) => this.#player.atMs - atMs < 2 * TRAVEL_MS).slice(-MAX_FRESH_LINKS);
    // A hairline is many times cheaper to draw than any wider line.
    const hairline = this.#crowded && links.length > FEW_LINKS;
    const width = hairline ? 1 / devicePixelRatio / rem : 0.14;
    for (const timed of links) this.#stroke(fluff, width, hairline ? 0.4 * alpha : alpha, () => this.#link(timed));
    const arrived = hops.filter((timed) => timed.hop?.from === -1 || this.#progress(timed, TRAVEL_MS) >= 1);
    const nodes = arrived.map(({ hop }) => hop?.node as number);
    // In a crowd, a node that was overheard takes that colour instead.
    const heard = new Set(this.#crowded ? past.map(({ report }) => report?.node) : []);
    this.#dots(
      nodes.filter((node) => !heard.has(node)),
      fluff,
      Math.min(1, alpha + 0.2),
    );
  }

  #dots(nodes: Iterable<number>, colour: string, alpha: number): void {
    const { x, y, radii } = this.#at;
    const { clientWidth, clientHeight } = this.#canvas;
    Object.assign(this.#pen, { fillStyle: colour, globalAlpha: alpha });
    for (const node of nodes) {
      const radius = radii[node] + 0.4;
      if (x[node] < -radius || y[node] < -radius || x[node] > clientWidth + radius || y[node] > clientHeight + radius)
        continue;
      this.#pen.beginPath();
      this.#circle(node, radius);
      this.#pen.fill();
    }
  }

  #stem(past: readonly TimedEvent[]): void {
    const { stem, rem } = this.#palette;
    for (const timed of past) {
      const { hop } = timed;
      if (!hop?.stem || hop.from < 0) continue;
      this.#pen.setLineDash([0.01, 0.55 * rem]);
      this.#pen.lineCap = 'round';
      this.#stroke(stem, 0.34, 1, () => this.#link(timed));
      this.#pen.lineCap = 'butt';
      this.#pen.setLineDash([]);
      if (this.#progress(timed, TRAVEL_MS) < 1) continue;
      const half = Math.max(0.3 * rem, 1.05 * this.#at.radius);
      this.#fill(stem, 1, () =>
        this.#pen.rect(this.#at.x[hop.node] - half, this.#at.y[hop.node] - half, 2 * half, 2 * half),
      );
    }
  }

  #reports(past: readonly TimedEvent[], alpha: number): void {
    const { heard, rem } = this.#palette;
    const { x, y, radius, radii } = this.#at;
    const width = Math.min(0.14 * rem, 0.5 * radius);
    const reports = past.filter((timed) => timed.report);
    const flashFrom = reports.length - MAX_FLASHES;
    if (this.#crowded) this.#dots(new Set(reports.map(({ report }) => report?.node as number)), heard, alpha);
    reports.forEach((timed, index) => {
      const { node, spy } = timed.report as NonNullable<TimedEvent['report']>;
      if (!this.#crowded) this.#stroke(heard, width / rem, alpha, () => this.#circle(node, radii[node] + 1.3 * width));
      const age = (this.#player.atMs - timed.atMs) / FLASH_MS;
      if (age >= 1 || index < flashFrom || this.#player.playback?.adversary.snapshotAtMs !== undefined) return;
      const [toX, toY] = spy < 0 ? this.#ear : [x[spy], y[spy]];
      // The first reports are the ones that matter, so they are the loudest.
      this.#stroke(heard, index < 3 ? 0.14 : 0.06, (1 - age) * (index < 3 ? 1 : 0.6), () => {
        this.#pen.moveTo(x[node], y[node]);
        this.#pen.lineTo(toX, toY);
      });
      if (!stillness.matches) this.#stroke(heard, 0.16, 1 - age, () => this.#circle(node, radius + 1.3 * rem * age));
    });
  }

  #spies(spies: readonly number[]): void {
    const reach = 1.6 * this.#at.radius + 1;
    for (const spy of spies) this.#fill(this.#palette.heard, 1, () => this.#star(spy, 2, reach, reach));
  }

  #supernode(): void {
    const { heard, panel, rem } = this.#palette;
    const [x, y] = this.#ear;
    this.#fill(heard, 1, () => this.#pen.arc(x, y, 1.15 * rem, 0, 2 * Math.PI));
    this.#fill(panel, 1, () => this.#pen.arc(x - 0.45 * rem, y, 0.2 * rem, 0, 2 * Math.PI));
    for (const reach of [0.6, 1.05])
      this.#stroke(panel, 0.17, 1, () => this.#pen.arc(x - 0.45 * rem, y, reach * rem, -0.7, 0.7));
    this.#write('supernode', x, y + 1.8 * rem, 0.85, this.#palette.ink);
    this.#taken.push([x - 2.8 * rem, y - 1.2 * rem, 5.6 * rem, 3.6 * rem]);
  }

  #suspects({ suspects, tied }: Guess): void {
    const { suspect: colour, panel, ink } = this.#palette;
    const weightOf = ({ probability = 1 }: Suspect): number => probability / (suspects[0].probability ?? 1);
    const squeeze = Math.max(1, suspects.reduce((sum, one) => sum + weightOf(one), 0) / SUSPECTS_AREA);
    for (const suspect of suspects.toReversed()) {
      const { node, named } = suspect;
      const weight = weightOf(suspect);
      const least = Math.min(this.#markRadius, this.#at.radii[node] + 1);
      const share = named && tied === 1 ? 1 : weight / squeeze;
      const radius = least + Math.sqrt(share) * (1.4 * this.#markRadius - least);
      this.#fill(panel, 1, () => this.#circle(node, radius));
      this.#fill(colour, 0.2 + 0.7 * weight, () => this.#circle(node, radius));
      if (named && tied <= 20) this.#stroke(ink, 0.14, 1, () => this.#circle(node, radius));
    }
  }

  #sender({ source }: Secret): void {
    const star = (): void => this.#star(source, 5, 1.05 * this.#markRadius, 0.46 * this.#markRadius);
    this.#stroke(this.#palette.panel, 0.25, 1, star);
    this.#fill(this.#palette.ink, 1, star);
  }

  #tags(labels: readonly string[], guess: Guess | undefined, secret: Secret | undefined): void {
    const { ink, suspect, rem } = this.#palette;
    const room = this.#canvas.clientWidth < NARROW_REMS * rem || (guess?.tied ?? 0) > MAX_TAGS ? 1 : MAX_TAGS;
    const tagged = guess?.suspects.slice(0, room).filter((one) => one.named || (one.probability ?? 0) >= 0.05) ?? [];
    const reach = 1.3 * this.#markRadius;
    for (const node of [...tagged.map((one) => one.node), ...(secret ? [secret.source] : [])]) {
      this.#taken.push([this.#at.x[node] - reach, this.#at.y[node] - reach, 2 * reach, 2 * reach]);
    }
    if (secret) {
      const text =
        secret.hopsOut > 0 ? `sender: ${secret.hopsOut} beyond here` : `sender: ${nodeName(labels[secret.source])}`;
      this.#tag(secret.source, text, ink);
    }
    for (const { node, named, probability } of tagged) {
      const name = node === secret?.source ? 'suspect' : `${named ? 'suspect: ' : ''}${nodeName(labels[node])}`;
      this.#tag(node, probability === undefined ? name : `${name} · ${percent(probability)}`, suspect);
    }
  }

  /** A label beside a node, on the first side where it covers no other. */
  #tag(node: number, text: string, colour: string): void {
    const { rem, font, panel } = this.#palette;
    const { clientWidth, clientHeight } = this.#canvas;
    const [x, y, gap] = [this.#at.x[node], this.#at.y[node], 1.65 * this.#markRadius];
    if (x < 0 || y < 0 || x > clientWidth || y > clientHeight) return;
    this.#pen.font = `700 ${rem}px ${font}`;
    const [width, height] = [this.#pen.measureText(text).width + 0.9 * rem, 1.55 * rem];
    const centred = Math.max(0.4 * rem, Math.min(clientWidth - width - 0.4 * rem, x - width / 2));
    const sides: Box[] = [
      [centred, y - gap - height, width, height],
      [centred, y + gap, width, height],
      [x + gap, y - height / 2, width, height],
      [x - gap - width, y - height / 2, width, height],
    ];
    const inside = sides.filter(
      ([left, top]) => left >= 0 && top >= 0 && left + width <= clientWidth + 1 && top + height <= clientHeight,
    );
    const clear = ([left, top]: Box): boolean =>
      this.#taken.every(([l, t, w, h]) => left + width <= l || l + w <= left || top + height <= t || t + h <= top);
    const box = inside.find(clear) ?? inside[0] ?? sides[0];
    this.#taken.push(box);
    this.#fill(colour, 1, () => this.#pen.roundRect(...box, 0.35 * rem));
    this.#write(text, box[0] + width / 2, box[1] + 0.53 * height, 1, panel);
  }

  #write(text: string, x: number, y: number, rems: number, colour: string): void {
    const font = `700 ${rems * this.#palette.rem}px ${this.#palette.font}`;
    Object.assign(this.#pen, { font, fillStyle: colour, globalAlpha: 1, textAlign: 'center', textBaseline: 'middle' });
    this.#pen.fillText(text, x, y);
  }

  #link(timed: TimedEvent): void {
    const { x, y } = this.#at;
    const { from, node } = timed.hop as NonNullable<TimedEvent['hop']>;
    const share = this.#progress(timed, TRAVEL_MS);
    this.#pen.moveTo(x[from], y[from]);
    this.#pen.lineTo(x[from] + share * (x[node] - x[from]), y[from] + share * (y[node] - y[from]));
  }

  #circle(node: number, radius: number): void {
    this.#pen.arc(this.#at.x[node], this.#at.y[node], radius, 0, 2 * Math.PI);
  }

  #star(node: number, points: number, outer: number, inner: number): void {
    for (let corner = 0; corner < 2 * points; corner++) {
      const [angle, reach] = [(corner * Math.PI) / points, corner % 2 ? inner : outer];
      this.#pen.lineTo(this.#at.x[node] + reach * Math.sin(angle), this.#at.y[node] - reach * Math.cos(angle));
    }
    this.#pen.closePath();
  }

  #stroke(colour: string, rems: number, alpha: number, trace: () => void): void {
    this.#pen.strokeStyle = colour;
    this.#pen.lineWidth = rems * this.#palette.rem;
    this.#pen.globalAlpha = alpha;
    this.#pen.beginPath();
    trace();
    this.#pen.stroke();
  }

  #fill(colour: string, alpha: number, trace: () => void): void {
    this.#pen.fillStyle = colour;
    this.#pen.globalAlpha = alpha;
    this.#pen.beginPath();
    trace();
    this.#pen.fill();
  }
}
