// Why the adversary was right or wrong, in one sentence. It rests on nothing that comes after the guess, so it stays.

import { VIA_PROBE, VIA_STEM } from '../../../supernode/observation.js';
import { seconds } from '../../support/numbers.js';
import { counted } from '../../support/wording.js';
import type { Drawing, Guess, Outcome, Playback, Report, Secret } from '../protocol.js';
import { isStemLink, roundOf } from '../schedule.js';
import { firstReports, placeOf, stemOf, type Trail, trailOf } from './evidence.js';
import { nodeName, ordinal, points } from './format.js';

export interface Narration {
  readonly headline: string;
  readonly explanation: string;
  readonly tone?: 'caught' | 'missed' | 'stem';
}

/** A playback whose guess and truth are both known. */
export type Decided = Playback & { readonly guess: Guess; readonly secret: Secret; readonly outcome: Outcome };

/** Short enough to leave the sentence two lines. */
export const nameIn = (drawing: Drawing | undefined, node: number): string => nodeName(drawing?.labels[node] ?? '', 22);

/** What the adversary says, which needs no truth. */
export function guessText(playback: Playback, guess: Guess, drawing: Drawing | undefined): string {
  const { estimator, suspects, tied, byFirstReport } = guess;
  if (tied === 0) return playback.reports.length === 0 ? 'The adversary heard nothing.' : `${estimator} names nobody.`;
  if (tied > 1) {
    return byFirstReport
      ? `${counted(tied, 'node')} were heard first, at the same moment.`
      : `${estimator} cannot choose between ${counted(tied, 'node')}.`;
  }
  // On an infinite tree a suspect can lie beyond what is drawn.
  if (suspects.length === 0) return `${estimator} names a node that was never heard.`;
  const [{ node, probability }] = suspects;
  const name = nameIn(drawing, node);
  if (byFirstReport) return `The adversary names ${name}, which it heard first.`;
  const heard = firstReports(playback, playback.reports).filter(({ timeMs }) => timeMs <= guess.timeMs);
  const report = heard.find((one) => one.node === node);
  const place = report ? `, which was heard ${ordinal(placeOf(report, heard, playback))},` : '';
  const sure = probability === undefined ? '' : ` with probability ${points(probability)}`;
  return `${estimator} weighs the pattern and names ${name}${place}${sure}.`.replace(/,\.$/, '.');
}

export function whyText(playback: Decided, drawing: Drawing | undefined): string {
  const { guess, outcome } = playback;
  const said = guessText(playback, guess, drawing);
  if (outcome.kind === 'tied') return `${said} The sender is one of them: 1/${guess.tied} of a catch.`;
  const trail = trailOf(playback);
  if (!guess.byFirstReport || !trail) return said;
  if (outcome.kind === 'caught') return whyCaught(playback, trail, drawing);
  const unread = playback.requests.some(({ timeMs }) => timeMs <= guess.timeMs);
  return whyMissed(playback, trail, drawing) + (unread ? ' This estimator ignores who asked.' : '');
}

/** Whether the top suspect got the transaction by way of a stem that ended at another node than the sender. */
export function hiddenByStem(playback: Playback): boolean {
  const end = trailOf(playback)?.route?.findLast(isStemLink);
  return end !== undefined && end.node !== playback.secret?.source;
}

function hadStem({ secret, guess }: Decided): boolean {
  return secret.hops?.some((hop) => isStemLink(hop) && hop.timeMs <= guess.timeMs) ?? false;
}

function earOf({ spy, linkAgeMs }: Report): string {
  if (spy >= 0) return 'a spy';
  return linkAgeMs === undefined ? 'the supernode' : 'the supernode on a new link';
}

function peersOf(node: number, { dialers, listeners }: Drawing): number[] {
  return dialers.flatMap((dialler, link) =>
    dialler === node ? listeners[link] : listeners[link] === node ? dialler : [],
  );
}

/** Why the adversary could not have heard the sender at any time, if that is so. */
function whyUnheard(
  { secret: { source }, adversary, spies, drawing: tree }: Decided,
  drawing?: Drawing,
): string | undefined {
  // Only a part of an infinite tree is drawn.
  if (!drawing || tree || peersOf(source, drawing).some((peer) => spies.includes(peer))) return undefined;
  if (!adversary.supernode) return 'None of the sender’s peers is a spy, so it could not be heard';
  const unreachable = drawing.unreachable.includes(source);
  if (drawing.supernodeLinks[source] > 0) return undefined;
  if (unreachable) return 'The sender accepts no connections, so the supernode has no link to it';
  return adversary.shortLinks > 0 ? undefined : 'The supernode has no link to the sender';
}

function whyCaught(playback: Decided, { report, route }: Trail, drawing: Drawing | undefined): string {
  const { secret, adversary } = playback;
  if (report.linkAgeMs !== undefined) {
    const how =
      { [VIA_PROBE]: 'handed it over when asked', [VIA_STEM]: 'sent its stem' }[report.via ?? 0] ?? 'announced it';
    return `Before any other node was heard, the sender ${how} on a link that the supernode had opened ${seconds(report.linkAgeMs)} before.`;
  }
  if (report.via === VIA_PROBE)
    return 'The supernode kept asking every node for it, and the sender handed it over first.';
  if (report.via === VIA_STEM) {
    return route?.length
      ? `The stem came back to the sender after ${counted(route.length, 'hop')}, and went from there to ${earOf(report)}.`
      : `The sender’s stem led straight to ${earOf(report)}, which saw who handed it over.`;
  }
  if (hadStem(playback)) {
    return `The stem was no help: the sender still told ${earOf(report)} before any other node did.`;
  }
  const told = `The sender told ${earOf(report)} before any other node did`;
  const onlyListens = adversary.shortLinks === 0 && adversary.furtherLinks.length === 0;
  if (report.spy >= 0 || !onlyListens || !drawing || drawing.labels.length < 2) return `${told}.`;
  const watched = drawing.supernodeLinks[secret.source];
  const peers = peersOf(secret.source, drawing).length;
  return `${told}: ${watched} of its ${counted(watched + peers, 'link')} ${watched === 1 ? 'leads' : 'lead'} there.`;
}

function whyMissed(playback: Decided, { report, route, stranger }: Trail, drawing: Drawing | undefined): string {
  const { secret, outcome, guess } = playback;
  const suspect = nameIn(drawing, report.node);
  const stem = route?.filter(isStemLink) ?? [];
  if (report.via === VIA_STEM) {
    const where = route ? ` on its ${ordinal(stem.length + 1)} hop` : '';
    return `The stem met ${earOf(report)}${where}. The adversary can only blame ${suspect}, which handed it over.`;
  }
  const then = (spreader: number): string =>
    spreader === report.node ? ' and was heard first' : `, and ${suspect} was heard first`;
  if (stranger !== undefined) {
    return `The sender handed it over privately to ${nameIn(drawing, stranger)}, which spread it${then(stranger)}.`;
  }
  const end = stem.at(-1)?.node;
  if (end !== undefined) {
    const length = Math.max(...stemOf(secret.hops?.filter(({ timeMs }) => timeMs <= guess.timeMs) ?? []).values());
    if (end === secret.source)
      return `After ${stem.length} hops the stem came back to the sender, which spread it${then(end)}.`;
    const name = nameIn(drawing, end);
    return length > stem.length
      ? `A quiet stem carried it ${length} hops, but ${name}, the ${ordinal(stem.length)} on it, spread it${then(end)}.`
      : `A quiet stem carried it ${counted(stem.length, 'hop')} to ${name}, which spread it${then(end)}.`;
  }
  const unheard = whyUnheard(playback, drawing);
  if (unheard) return `${unheard}. The adversary heard ${suspect} first.`;
  const told = `${report.via === VIA_PROBE ? 'answered' : 'told'} ${earOf(report)}`;
  const rounds = route?.filter((hop) => roundOf(playback, hop)).length;
  const way = rounds ? `, ${rounds} of them by comparing sketches,` : '';
  const lead = hadStem(playback) ? 'After a stem, the sender spread it itself. It' : 'It';
  if (route)
    return `${lead} went ${counted(route.length, 'hop')}${way} to ${suspect}, which ${told} before the sender did.`;
  const away = outcome.kind === 'missed' && outcome.hops !== null ? `, ${counted(outcome.hops, 'hop')} away,` : '';
  return `The record does not keep its route, but ${suspect}${away} ${told} before the sender did.`;
}
