import { counted } from '../../../topologies/wording.js';
import type { Guess, Outcome, Secret, State } from '../protocol.js';
import { nodeName, points } from './format.js';
import type { Player } from './player.js';

export interface Narration {
  readonly headline: string;
  readonly explanation: string;
  readonly tone?: 'caught' | 'missed' | 'stem';
}

type Namer = (node: number) => string;

/** What the audience is looking at, in a headline and a sentence or two. */
export function narrate(state: State, player: Player, labels: readonly string[]): Narration {
  const name: Namer = (node) => nodeName(labels[node] ?? '');
  const { playback } = player;
  if (state.phase === 'busy') return { headline: `${state.message}…`, explanation: playback ? '' : premise(state) };
  if (!playback)
    return {
      headline:
        state.mode === 'demo' && state.phase === 'ready'
          ? 'Who sent it? Click a node to find out'
          : 'There is no transaction to show',
      explanation: premise(state),
    };
  const { secret, guess } = playback;
  if (guess && player.finished && secret?.outcome) return outcomeText(secret.outcome, secret, guess, name);
  if (guess && player.guessing) {
    const explanation = guessText(guess, name);
    if (state.concealed)
      return { headline: 'Who sent it?', explanation: `${explanation} Make your own guess, then reveal the truth.` };
    return {
      headline: 'The adversary makes its guess',
      explanation: secret ? explanation : `${explanation} This record holds no truth to check that against.`,
    };
  }

  const overheard = playback.adversary.words.method;
  if (!secret)
    return {
      headline: 'Someone sent a transaction',
      explanation: `You see only what the adversary sees. ${overheard}`,
    };
  const hops = player.past.flatMap(({ hop }) => hop ?? []);
  if (hops.some((hop) => hop.stem && hop.from >= 0) && hops.every((hop) => hop.stem)) {
    const explanation =
      'It passes from one node to the next, unannounced, until a coin or a timer tells one of them to spread it.';
    return { headline: 'First, a quiet stem', explanation, tone: 'stem' };
  }
  const fluffer = hops.find((hop) => !hop.stem)?.node ?? secret.source;
  if (fluffer !== secret.source) return { headline: `The fluff starts at ${name(fluffer)}`, explanation: overheard };
  const headline = secret.hopsOut > 0 ? 'A transaction spreads' : `It spreads from ${name(secret.source)}`;
  return { headline, explanation: secret.hops ? overheard : `The record keeps no spread for this one. ${overheard}` };
}

function premise({ mode }: State): string {
  return mode === 'demo'
    ? 'Each dot is a running node that relays Bitcoin transactions to its peers. An adversary sees only who announces a transaction, and when. From that it tries to name the sender.'
    : 'Each dot is a node that relays Bitcoin transactions. An adversary tries to name each sender from what it overhears.';
}

function guessText({ estimator, suspects, tied }: Guess, name: Namer): string {
  if (tied === 0) return `The estimator ${estimator} names nobody.`;
  if (tied > 1) return `The estimator ${estimator} cannot choose between ${counted(tied, 'node')}.`;
  const { node, probability } = suspects[0];
  if (estimator.startsWith('first-timestamp')) return `The adversary names ${name(node)}, which it heard first.`;
  return `The estimator ${estimator} names ${name(node)}${probability === undefined ? '' : `, with probability ${points(probability)}`}.`;
}

function outcomeText(outcome: Outcome, { source, hopsOut }: Secret, guess: Guess, name: Namer): Narration {
  const named = guessText(guess, name);
  const truth =
    hopsOut > 0
      ? `The sender was ${counted(hopsOut, 'hop')} beyond ${name(source)}.`
      : `The sender was ${name(source)}.`;
  switch (outcome.kind) {
    case 'caught':
      return { headline: `Caught: ${name(source)} sent it`, explanation: named, tone: 'caught' };
    case 'tied': {
      const explanation = `${named} ${truth} That counts as 1/${guess.tied} of a catch.`;
      return { headline: `Narrowed down to ${counted(guess.tied, 'node')}`, explanation, tone: 'caught' };
    }
    case 'unanswered':
      return { headline: 'Missed: no suspect', explanation: `${named} ${truth}`, tone: 'missed' };
    case 'missed': {
      const headline = outcome.hops === null ? 'Missed' : `Missed by ${counted(outcome.hops, 'hop')}`;
      return { headline, explanation: `${named} ${truth}`, tone: 'missed' };
    }
  }
}

/** What to try next. */
export function hint({ mode, phase, selection, scores, automatic, hideTruth, concealed }: State): string {
  if (phase !== 'ready' || !selection) return '';
  if (concealed) return 'Let the room guess, then press Reveal.';
  if (mode === 'view') return 'Pause, step or drag through this transaction, or go on to the next.';
  if (mode === 'watch') return 'The stage shows one transaction at a time, slowed down. The score counts them all.';
  const tried = scores.filter((row) => row.transactions > 0);
  const sent = tried.find((row) => row.selection.policy === selection.policy)?.transactions ?? 0;
  if (sent === 0 && !automatic && !hideTruth) return 'Click any node to send a transaction from it.';
  if (sent < 30 && !hideTruth)
    return automatic
      ? 'The interval narrows as transactions add up.'
      : 'One try proves little. Turn on Automatic to send many, from random nodes.';
  if (!hideTruth && !tried.some((row) => /^(dandelion|clover)/.test(row.selection.policy)))
    return 'Can a better policy hide the sender? Choose dandelion++ and send again.';
  return hideTruth
    ? 'Send at random, let the room guess, and then reveal.'
    : 'Now try spies, another estimator, or Hide the truth.';
}
