import { percent } from '../../support/numbers.js';
import { counted } from '../../support/wording.js';
import type { Drawing, Guess, Payment, Report, State, Suspect } from '../protocol.js';
import { heardSoFar, LISTED, notAsking, placeOf, senderPlace, stemSoFar, trailOf } from './evidence.js';
import { nodeName, ordinal } from './format.js';
import { isCrowded, paintKinds, paintLinksOf, paintRays, paintSpies, paintSupernode } from './network-marks.js';
import type { NetworkView } from './network-view.js';
import { Pen } from './pen.js';
import type { Moment } from './player.js';
import {
  listenerPoint,
  paintFlood,
  paintHandOvers,
  paintReports,
  paintRequests,
  paintRounds,
  paintStem,
} from './spread-marks.js';
import type { Palette } from './theme.js';

const MAX_TAGS = 3;
/** A stage narrower than this has room for one suspect's tag. */
const NARROW_REMS = 44;
/** Together, the suspects' discs cover no more than this many of the largest. */
const SUSPECTS_AREA = 6;

/** Paints one moment of a playback over the graph. */
export class Overlay {
  readonly #pen: Pen;
  readonly #view: NetworkView;

  constructor(canvas: HTMLCanvasElement, view: NetworkView) {
    this.#pen = new Pen(canvas);
    this.#view = view;
  }

  paint(palette: Palette, state: State | undefined, moment: Moment | undefined): void {
    const pen = this.#pen;
    const { drawing, selected, projection } = this.#view;
    pen.begin(palette, projection);
    if (!state || !drawing || projection.x.length !== drawing.labels.length) return;
    const { secret, spies = drawing.spies, adversary = state.adversary } = moment?.playback ?? {};
    const guess = moment?.guessed || state.concealed ? moment?.playback.guess : undefined;

    paintRays(pen, drawing, moment?.guessed || state.concealed ? 0.35 : 0.9, Boolean(adversary?.shortLinks));
    if (moment?.payments) return void this.#wallet(drawing, moment);
    const missed = moment?.guessed && moment.playback.outcome?.kind === 'missed';
    if (secret) paintLinksOf(pen, secret.source, drawing, missed ? 0.3 : 0.75);
    if (selected !== undefined && !moment) paintLinksOf(pen, selected, drawing, 0.75);
    if (moment) {
      // The flood goes on behind the suspects.
      const alpha = moment.guessed ? (isCrowded(pen) ? 0.15 : 0.2) : 1;
      paintRequests(pen, moment, alpha);
      paintFlood(pen, moment, alpha);
      paintReports(pen, moment, Math.min(1, 2 * alpha));
    }
    if (moment) paintRounds(pen, moment);
    paintKinds(pen, drawing);
    if (moment?.guessed) this.#trail(moment);
    if (moment) paintStem(pen, moment);
    if (moment) paintHandOvers(pen, moment);
    paintSpies(pen, spies, adversary?.spies?.drop === true);
    if (adversary?.supernode) paintSupernode(pen);
    const heard = moment ? heardSoFar(moment) : [];
    if (moment && state.concealed) this.#numbers(moment, heard);
    if (guess) this.#suspects(guess);
    if (secret) this.#sender(secret.source);
    if (state.roomGuess !== undefined) this.#ring(state.roomGuess, palette.fluff, 0.25, 1.6);

    if (moment) this.#tags(drawing, moment, guess, heard);
    const silent = (moment && notAsking(moment, drawing)) ?? [];
    for (const node of silent.length > MAX_TAGS ? [] : silent) {
      this.#ring(node, palette.safe, 0.2, 1.7);
      pen.tag(node, 'did not ask', palette.safe);
    }
    if (state.roomGuess !== undefined) pen.tag(state.roomGuess, 'the room’s guess', palette.fluff);
    if (selected !== undefined) {
      this.#ring(selected, palette.ink, 0.12, 1.15);
      pen.tag(selected, nodeName(drawing.labels[selected]), palette.ink);
    }
  }

  /** The first payment's spread gives way to what the payments say together. */
  #wallet(drawing: Drawing, { playback: { wallet, secret, adversary }, payments: step }: Moment): void {
    const pen = this.#pen;
    const payments = Math.min(step, wallet?.size ?? 0);
    const together = wallet?.payments[payments - 1] as Payment;
    paintKinds(pen, drawing);
    paintSpies(pen, together.spies, adversary.spies?.drop === true);
    if (adversary.supernode) paintSupernode(pen);
    this.#suspects(together);
    if (secret) this.#sender(secret.source);
    for (const { node } of together.tied > MAX_TAGS ? [] : together.suspects.slice(0, together.tied))
      pen.tag(node, `suspect after ${payments}: ${nodeName(drawing.labels[node], 22)}`, pen.palette.suspect);
    if (secret) pen.tag(secret.source, 'sender', pen.palette.ink);
    for (const node of step > payments || together.namedAlone.length > MAX_TAGS ? [] : together.namedAlone) {
      this.#ring(node, pen.palette.fluff, 0.2, 1.6);
      pen.tag(node, `payment ${payments} alone`, pen.palette.fluff);
    }
  }

  #ring(node: number, colour: string, rems: number, size: number): void {
    const pen = this.#pen;
    pen.stroke(colour, rems, 1, () => pen.circle(node, size * pen.markRadius));
    pen.reserve(pen.pointOf(node), size * pen.markRadius);
  }

  /** The way from the sender to the suspect, and on to whoever heard it. */
  #trail({ playback }: Moment): void {
    const pen = this.#pen;
    const trail = trailOf(playback);
    if (!trail) return;
    for (const { from, node, stem } of trail.route ?? []) {
      if (!stem) pen.arrow(pen.pointOf(from), pen.pointOf(node), pen.palette.fluff, 0.3);
    }
    const { report } = trail;
    pen.dashed(report.linkAgeMs === undefined ? [] : [0.3, 0.3], () =>
      pen.arrow(pen.pointOf(report.node), listenerPoint(pen, report), pen.palette.suspect, 0.3),
    );
  }

  /** The listed nodes, with the numbers that they have in the list. */
  #numbers({ playback }: Moment, heard: readonly Report[]): void {
    const pen = this.#pen;
    for (const report of heard.slice(0, LISTED).toReversed()) {
      pen.fill(pen.palette.heard, 1, () => pen.circle(report.node, pen.markRadius));
      pen.write(String(placeOf(report, heard, playback)), pen.pointOf(report.node), 1.3, '#111722');
      pen.reserve(pen.pointOf(report.node), pen.markRadius);
    }
  }

  #suspects({ suspects, tied }: Guess | Payment): void {
    const pen = this.#pen;
    const { suspect: colour, panel, ink } = pen.palette;
    const weightOf = ({ probability = 1 }: Suspect): number => probability / (suspects[0].probability ?? 1);
    const squeeze = Math.max(1, suspects.reduce((sum, one) => sum + weightOf(one), 0) / SUSPECTS_AREA);
    for (const suspect of suspects.toReversed()) {
      const { node, named } = suspect;
      const weight = weightOf(suspect);
      const least = Math.min(pen.markRadius, pen.at.radii[node] + 1);
      const share = named && tied === 1 ? 1 : weight / squeeze;
      const radius = least + Math.sqrt(share) * (1.3 * pen.markRadius - least);
      pen.fill(panel, 1, () => pen.circle(node, radius));
      pen.fill(colour, 0.2 + 0.7 * weight, () => pen.circle(node, radius));
      if (named && tied <= 20) pen.stroke(ink, 0.14, 1, () => pen.circle(node, radius));
      if (named) pen.reserve(pen.pointOf(node), radius);
    }
  }

  #sender(source: number): void {
    const pen = this.#pen;
    const star = (): void => pen.star(source, 5, 1.05 * pen.markRadius, 0.46 * pen.markRadius);
    pen.stroke(pen.palette.panel, 0.25, 1, star);
    pen.fill(pen.palette.ink, 1, star);
    pen.reserve(pen.pointOf(source), pen.markRadius);
  }

  #tags({ labels }: Drawing, moment: Moment, guess: Guess | undefined, heard: readonly Report[]): void {
    const pen = this.#pen;
    const { ink, suspect, stem, rem } = pen.palette;
    const { secret } = moment.playback;
    const room = pen.width < NARROW_REMS * rem || (guess?.tied ?? 0) > MAX_TAGS ? 1 : MAX_TAGS;
    const tagged = guess?.suspects.slice(0, room).filter((one) => one.named || (one.probability ?? 0) >= 0.05) ?? [];
    for (const { node, named, probability } of tagged) {
      const name = `${named ? 'suspect: ' : ''}${nodeName(labels[node], 22)}`;
      pen.tag(node, probability === undefined ? name : `${name} · ${percent(probability, 0)}`, suspect);
    }
    if (!secret) return;
    const place = senderPlace(moment.playback, heard);
    const sender =
      secret.hopsOut > 0
        ? `sender: ${secret.hopsOut} beyond here`
        : place
          ? `sender, heard ${ordinal(place)}`
          : 'sender';
    pen.tag(secret.source, sender, ink);
    const [end] = [...stemSoFar(moment)].sort(([, a], [, b]) => b - a);
    if (end) pen.tag(end[0], `stem of ${counted(end[1], 'hop')}`, stem);
  }
}
