import type { Hop } from '../../experiment/trial.js';
import { counted } from '../../support/wording.js';
import type { Drawing, State } from '../protocol.js';
import { roundOf } from '../schedule.js';
import { handOversSoFar, heardSoFar, LISTED, notAsking, stemSoFar } from './evidence.js';
import type { Moment } from './player.js';
import { walletText } from './wallet-text.js';
import { type Decided, guessText, hiddenByStem, type Narration, nameIn, whyText } from './why.js';

const PREMISE = 'Each dot relays Bitcoin transactions. An adversary sees only who announces one, and when.';

/** What the audience is looking at, in a headline and a sentence. */
export function narrate(state: State, moment: Moment | undefined, drawing: Drawing | undefined): Narration {
  if (state.phase === 'busy') return { headline: `${state.message}…`, explanation: moment ? '' : PREMISE };
  if (!moment) return emptyStage(state);
  if (moment.payments > 0) return walletText(moment, drawing);
  const told = transactionText(state, moment, drawing);
  const { wallet } = moment.playback;
  return wallet ? { ...told, headline: `Payment 1/${wallet.size} · ${told.headline}` } : told;
}

function transactionText(state: State, moment: Moment, drawing: Drawing | undefined): Narration {
  const { playback, decided, guessed, past } = moment;
  const { secret, guess, outcome, reportsNeeded = Number.POSITIVE_INFINITY } = playback;
  // Requests can come after the first report, and then get their moment in place of the outcome.
  const silent = past.at(-1)?.request && !moment.finished && !state.hideTruth && notAsking(moment, drawing);
  if (silent) return requestsText(silent, drawing);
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

  const heard = heardSoFar(moment).length;
  const waits = !guess && !playback.over && heard > LISTED && heard < reportsNeeded;
  const method = waits
    ? `${state.selection?.estimator} reads more than the first reports, so it waits for the rest.`
    : playback.adversary.words.method;
  if (!secret) return { headline: 'Someone sent a transaction', explanation: method };
  const hops = past.flatMap(({ hop }) => hop ?? []);
  if (hops.length === 0) {
    const headline = secret.hopsOut > 0 ? 'A transaction is sent' : `Sent from ${nameIn(drawing, secret.source)}`;
    const opening = playback.wallet
      ? `One wallet makes ${playback.wallet.size} payments, and the adversary knows that they belong together.`
      : method;
    return {
      headline,
      explanation: secret.hops ? opening : 'The record keeps the reports of this one, but not its spread.',
    };
  }
  const stem = Math.max(0, ...stemSoFar(moment).values());
  const strangers = handOversSoFar(moment).length;
  if (strangers > 0) {
    const explanation = 'Private links hide who dialled. The sender stays silent until it hears the transaction back.';
    return { headline: `The sender hands it to ${counted(strangers, 'stranger')}`, explanation, tone: 'stem' };
  }
  if (hops.every((hop) => hop.stem)) {
    if (stem === 0) return { headline: 'The sender does not announce it', explanation: method };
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
  const spreader = (hops.find((hop) => !hop.stem) as Hop).node;
  if (spreader !== secret.source) {
    return { headline: `The stem ends, and ${nameIn(drawing, spreader)} spreads it`, explanation: method };
  }
  return { headline: `It spreads from ${nameIn(drawing, spreader)}`, explanation: method };
}

function requestsText(silent: readonly number[], drawing: Drawing | undefined): Narration {
  const lead = 'The supernode announced the transaction itself.';
  if (silent.length === 0)
    return {
      headline: 'Every linked node has asked for it',
      explanation: `${lead} No node gave itself away by silence.`,
    };
  const who = silent.length === 1 ? `Only ${nameIn(drawing, silent[0])} has` : `${silent.length} nodes have`;
  return {
    headline: `${who} not asked for it`,
    explanation: `${lead} A node that already holds it has no need to ask.`,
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
