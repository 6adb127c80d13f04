import type { Hop } from '../../experiment/trial.js';
import { counted } from '../../support/wording.js';
import type { Drawing, State } from '../protocol.js';
import { roundOf } from '../schedule.js';
import { handOversSoFar, heardSoFar, LISTED, stemSoFar } from './evidence.js';
import type { Moment } from './player.js';
import { type Decided, guessText, hiddenByStem, nameIn, whyText } from './why.js';

export interface Narration {
  readonly headline: string;
  readonly explanation: string;
  readonly tone?: 'caught' | 'missed' | 'stem';
}

const PREMISE = 'Each dot relays Bitcoin transactions. An adversary sees only who announces one, and when.';

/** What the audience is looking at, in a headline and a sentence. */
export function narrate(state: State, moment: Moment | undefined, drawing: Drawing | undefined): Narration {
  if (state.phase === 'busy') return { headline: `${state.message}…`, explanation: moment ? '' : PREMISE };
  if (!moment) return emptyStage(state);
  const { playback, decided, guessed, past } = moment;
  const { secret, guess, outcome } = playback;
  if (moment.payments > 0) return walletText(moment, drawing);
  if (decided && guess && secret && outcome) {
    const known = { ...playback, guess, secret, outcome };
    return state.roomGuess === undefined ? outcomeText(known, drawing) : gameText(known, state.roomGuess, drawing);
  }
  if (state.concealed) {
    if (state.roomGuess === undefined) {
      return {
        headline: 'Who sent it? Click your guess',
        explanation: 'You see what the adversary sees. The numbers give the order in which it heard the nodes.',
      };
    }
    const explanation = guess ? guessText(playback, guess, drawing) : 'The adversary is still listening.';
    return { headline: `The room says ${nameIn(drawing, state.roomGuess)}`, explanation };
  }
  if (guessed && guess) {
    const unchecked = secret ? '' : ' This record holds no truth to check that against.';
    return { headline: 'The adversary makes its guess', explanation: guessText(playback, guess, drawing) + unchecked };
  }

  const waits = !guess && !playback.over && heardSoFar(moment).length > LISTED;
  const method = waits
    ? `${state.selection?.estimator} reads more than the first reports, so it waits for the rest.`
    : playback.adversary.words.method;
  if (!secret) return { headline: 'Someone sent a transaction', explanation: method };
  const hops = past.flatMap(({ hop }) => hop ?? []);
  const stem = Math.max(0, ...stemSoFar(moment).values());
  const strangers = handOversSoFar(moment).length;
  if (strangers > 0) {
    const explanation = 'Private links hide who dialled. The sender stays silent until it hears the transaction back.';
    return { headline: `The sender hands it to ${counted(strangers, 'stranger')}`, explanation, tone: 'stem' };
  }
  if (hops.every((hop) => hop.stem)) {
    if (stem === 0 && hops.length > 0) return { headline: 'The sender does not announce it', explanation: method };
    if (playback.adversary.spies?.drop && hops.some(({ node }) => playback.spies.includes(node))) {
      const explanation = 'Nobody announces it until a timer on the stem runs out.';
      return { headline: 'A spy has dropped the stem', explanation, tone: 'stem' };
    }
  }
  if (stem > 0 && hops.every((hop) => hop.stem)) {
    const explanation = 'It passes from node to node, unannounced, until a coin or a timer tells one to spread it.';
    return { headline: `First, a quiet stem: ${counted(stem, 'hop')}`, explanation, tone: 'stem' };
  }
  const round = roundOf(playback, hops.at(-1));
  if (round) {
    const [dialler, listener, learner] = [...round, (hops.at(-1) as Hop).node].map((node) => nameIn(drawing, node));
    const explanation = `${dialler} asked ${listener} for a sketch. It showed that ${learner} lacked the transaction.`;
    return { headline: 'A round of reconciliation', explanation: `On a reconcile link, ${explanation}`, tone: 'stem' };
  }
  const spreader = hops.find((hop) => !hop.stem)?.node ?? secret.source;
  if (spreader !== secret.source) {
    return { headline: `The stem ends, and ${nameIn(drawing, spreader)} spreads it`, explanation: method };
  }
  const headline = secret.hopsOut > 0 ? 'A transaction spreads' : `It spreads from ${nameIn(drawing, secret.source)}`;
  return {
    headline,
    explanation: secret.hops ? method : 'The record keeps the reports of this one, but not its spread.',
  };
}

function walletText({ playback: { wallet, secret }, payments }: Moment, drawing: Drawing | undefined): Narration {
  const shown = wallet?.payments.slice(0, payments) ?? [];
  const { suspects, tied } = shown[payments - 1];
  const whom = tied === 1 ? nameIn(drawing, suspects[0].node) : tied === 0 ? 'nobody' : `${tied} nodes equally`;
  if (payments < (wallet?.size ?? 0) || !secret) {
    const close = suspects.length - tied;
    const rivals = close > 0 ? ` It has ${counted(close, 'rival')}, shaded by their evidence.` : '';
    const lead = payments === 1 ? 'Alone, it points' : 'Together they point';
    return {
      headline: `One wallet: payment ${payments} of ${wallet?.size}`,
      explanation: `${lead} to ${whom}.${rivals}`,
    };
  }
  const caught = suspects.some(({ node, named }) => named && node === secret.source);
  const alone = shown.filter(({ namedAlone }) => namedAlone.includes(secret.source)).length;
  return {
    headline: `${caught ? (tied === 1 ? 'Caught' : 'Narrowed down') : 'Missed'}: ${payments} payments point to ${whom}`,
    explanation: `The wallet was at ${nameIn(drawing, secret.source)}. Taken one at a time, ${alone} of its payments named that node.`,
    tone: caught ? 'caught' : 'missed',
  };
}

function emptyStage({ mode, phase }: State): Narration {
  if (phase !== 'ready') return { headline: 'Nothing is running', explanation: '' };
  const headline = mode === 'demo' ? 'Click a node to send from it' : 'There is no transaction to show';
  return { headline, explanation: PREMISE };
}

function gameText(playback: Decided, roomGuess: number, drawing: Drawing | undefined): Narration {
  const { secret, outcome } = playback;
  const room = roomGuess === secret.source && secret.hopsOut === 0 ? 'right' : 'wrong';
  const adversary = { caught: 'right', tied: 'partly right', missed: 'wrong', unanswered: 'silent' }[outcome.kind];
  const truth = secret.hopsOut > 0 ? '' : `It was ${nameIn(drawing, secret.source)}. `;
  return {
    headline:
      room === adversary ? `Room and adversary were both ${room}` : `The room was ${room}, the adversary ${adversary}`,
    explanation: truth + whyText(playback, drawing),
    tone: outcomeText(playback, drawing).tone,
  };
}

function outcomeText(playback: Decided, drawing: Drawing | undefined): Narration {
  const { outcome, secret, guess } = playback;
  const explanation = whyText(playback, drawing);
  const sender = nameIn(drawing, secret.source);
  switch (outcome.kind) {
    case 'caught':
      return { headline: secret.hopsOut > 0 ? 'Caught' : `Caught: ${sender} sent it`, explanation, tone: 'caught' };
    case 'tied':
      return { headline: `Narrowed down to ${counted(guess.tied, 'node')}`, explanation, tone: 'caught' };
    case 'unanswered':
      return { headline: 'Missed: no suspect', explanation, tone: 'missed' };
    case 'missed': {
      const truth = secret.hopsOut > 0 ? 'the sender was never heard' : `it was ${sender}`;
      const headline = hiddenByStem(playback) ? `Missed: a stem hid ${sender}` : `Missed: ${truth}`;
      return { headline, explanation, tone: 'missed' };
    }
  }
}
