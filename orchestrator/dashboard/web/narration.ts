import { counted } from '../../support/wording.js';
import type { Drawing, State } from '../protocol.js';
import { stemSoFar } from './evidence.js';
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
  if (decided && guess && secret && outcome) return outcomeText({ ...playback, guess, secret, outcome }, drawing);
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

  const { method } = playback.adversary.words;
  if (!secret) return { headline: 'Someone sent a transaction', explanation: method };
  const hops = past.flatMap(({ hop }) => hop ?? []);
  const stem = Math.max(0, ...stemSoFar(moment).values());
  if (stem > 0 && hops.every((hop) => hop.stem)) {
    const explanation = 'It passes from node to node, unannounced, until a coin or a timer tells one to spread it.';
    return { headline: `First, a quiet stem: ${counted(stem, 'hop')}`, explanation, tone: 'stem' };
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

function emptyStage({ mode, phase }: State): Narration {
  if (phase !== 'ready') return { headline: 'Nothing is running', explanation: '' };
  const headline = mode === 'demo' ? 'Click a node to send from it' : 'There is no transaction to show';
  return { headline, explanation: PREMISE };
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
