import { counted } from '../../../topologies/wording.js';
import type { Accusation, Secret, State, Verdict } from '../protocol.js';
import { nodeName, percent } from './format.js';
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
  const { story } = player;
  if (state.phase === 'busy') return { headline: `${state.message}…`, explanation: story ? '' : premise(state) };
  if (!story)
    return {
      headline:
        state.mode === 'demo' && state.phase === 'ready'
          ? 'Who sent it? Click a node to find out'
          : 'There is no transaction to show',
      explanation: premise(state),
    };
  const { secret, accusation } = story;
  if (accusation && player.finished && secret?.verdict) return judgement(secret.verdict, secret, accusation, name);
  if (accusation && player.accusing) {
    const explanation = accused(accusation, name);
    if (state.concealed)
      return { headline: 'Who sent it?', explanation: `${explanation} Make your own guess, then reveal the truth.` };
    return {
      headline: 'The listener makes its guess',
      explanation: secret ? explanation : `${explanation} This record holds no truth to check that against.`,
    };
  }

  const overheard = {
    eavesdropper: 'The supernode is linked to the nodes like any peer, and notes who announces it first.',
    spies: 'The spies relay like anyone else, and note who tells them first.',
    snapshot: 'At one moment, the listener learns which nodes hold it.',
  }[story.adversary];
  if (!secret)
    return { headline: 'Someone sent a transaction', explanation: `You see only what the listener sees. ${overheard}` };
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
    ? 'Each dot is a running node that relays Bitcoin transactions to its peers. A listener sees only who announces a transaction, and when. From that it tries to name the sender.'
    : 'Each dot is a node that relays Bitcoin transactions. A listener tries to name each sender from what it overhears.';
}

function accused({ estimator, suspects, tied }: Accusation, name: Namer): string {
  if (tied === 0) return `The estimator ${estimator} names nobody.`;
  if (tied > 1) return `The estimator ${estimator} cannot choose between ${counted(tied, 'node')}.`;
  const { node, probability } = suspects[0];
  if (estimator.startsWith('first-timestamp')) return `The listener names ${name(node)}, which it heard first.`;
  return `The estimator ${estimator} names ${name(node)}${probability === undefined ? '' : `, with probability ${percent(probability)}`}.`;
}

function judgement(verdict: Verdict, { source, hopsOut }: Secret, accusation: Accusation, name: Namer): Narration {
  const guess = accused(accusation, name);
  const truth =
    hopsOut > 0
      ? `The sender was ${counted(hopsOut, 'hop')} beyond ${name(source)}.`
      : `The sender was ${name(source)}.`;
  switch (verdict.kind) {
    case 'caught':
      return { headline: `Caught: ${name(source)} sent it`, explanation: guess, tone: 'caught' };
    case 'tied': {
      const explanation = `${guess} ${truth} That counts as 1/${accusation.tied} of a catch.`;
      return { headline: `Narrowed down to ${counted(accusation.tied, 'node')}`, explanation, tone: 'caught' };
    }
    case 'unanswered':
      return { headline: 'Missed: no suspect', explanation: `${guess} ${truth}`, tone: 'missed' };
    case 'missed': {
      const headline = verdict.hops === null ? 'Missed' : `Missed by ${counted(verdict.hops, 'hop')}`;
      return { headline, explanation: `${guess} ${truth}`, tone: 'missed' };
    }
  }
}

/** What to try next. */
export function hint({ mode, phase, setting, scores, automatic, hideTruth, concealed }: State): string {
  if (phase !== 'ready' || !setting) return '';
  if (concealed) return 'Let the room guess, then press Reveal.';
  if (mode === 'view') return 'Pause, step or drag through this transaction, or go on to the next.';
  if (mode === 'watch') return 'The stage shows one transaction at a time, slowed down. The score counts them all.';
  const tried = scores.filter((row) => row.transactions > 0);
  const sent = tried.find((row) => row.setting.policy === setting.policy)?.transactions ?? 0;
  if (sent === 0 && !automatic && !hideTruth) return 'Click any node to send a transaction from it.';
  if (sent < 30 && !hideTruth)
    return automatic
      ? 'The interval narrows as transactions add up.'
      : 'One try proves little. Turn on Automatic to send many, from random nodes.';
  if (!hideTruth && !tried.some((row) => /^(dandelion|clover)/.test(row.setting.policy)))
    return 'Can a better policy hide the sender? Choose dandelion++ and send again.';
  return hideTruth
    ? 'Send at random, let the room guess, and then reveal.'
    : 'Now try spies, another estimator, or Hide the truth.';
}
