import { type Playback, type State, titleOf } from '../protocol.js';

const ENOUGH_TRANSACTIONS = 30;
const TELLING_THETA = 8;
const STEM_POLICY = 'dandelion++';
const READS_REQUESTS = 'learned';

/** What to try next. It never suggests what is chosen already. */
export function hint(state: State, onStage?: Playback): string {
  const { mode, phase, selection, adversary, choices, scores, automatic, hideTruth } = state;
  if (phase !== 'ready' || !selection || !adversary) return '';
  if (hideTruth) return gameHint(state);
  if (
    onStage?.requests.length &&
    selection.estimator !== READS_REQUESTS &&
    choices?.estimators.includes(READS_REQUESTS)
  )
    return `Only the estimator ${READS_REQUESTS} reads who did not ask. Try it.`;
  if (mode === 'view') return 'Pause, step or drag through this transaction, or go on to the next.';
  if (mode === 'watch') return 'The stage shows one transaction at a time. The score counts them all.';
  const title = titleOf(selection.beside || selection.policy, adversary);
  const sent = scores.find((row) => row.title === title && row.selection.estimator === selection.estimator);
  if (!sent?.transactions && !automatic) return 'Click any node to send a transaction from it.';
  if ((sent?.transactions ?? 0) < ENOUGH_TRANSACTIONS) {
    return automatic ? 'The interval narrows as transactions add up.' : 'One try proves little. Turn on Automatic.';
  }
  const tried = [selection, ...scores.filter((row) => row.transactions > 0).map((row) => row.selection)];
  if (
    adversary.supernode &&
    choices?.thetas.includes(TELLING_THETA) &&
    tried.every(({ theta }) => theta < TELLING_THETA)
  ) {
    return `Links are cheap. Raise θ to ${TELLING_THETA}.`;
  }
  if (!selection.beside && tried.every(({ policy }) => policy !== STEM_POLICY)) {
    return `Can a better policy hide the sender? Put ${STEM_POLICY} side by side.`;
  }
  if (!adversary.spies) return 'Now try spies, which can sit on a stem.';
  if (!scores.some((row) => row.laterPayments)) return 'Payments from one wallet add up. Press Send ten.';
  return 'Can the room beat the adversary? Turn on Hide the truth.';
}

function gameHint({ mode, concealed, roomGuess, game }: State): string {
  if (concealed) return roomGuess === undefined ? 'Click the node that the room suspects.' : 'Now press Reveal.';
  const again = { demo: 'Send at random', view: 'Go on to the next', watch: 'Wait for the next' }[mode];
  if (!game) return `${again}, and let the room guess.`;
  return `Room ${game.room}, adversary ${Number(game.adversary.toFixed(1))}, out of ${game.played}. ${again}.`;
}
