import { counted } from '../../support/wording.js';
import type { Drawing, Playback, State } from '../protocol.js';
import { handOversOf, isStemLink } from '../schedule.js';
import { byId, element, setText, whenChanged } from './dom.js';

const list = (id: string): ((lines: readonly string[]) => void) =>
  whenChanged((lines) => byId(id).replaceChildren(...lines.map((line) => element('li', line))));
const showReasons = list('fidelity-reasons');
const showNotices = list('notices-list');

/** The facts about the run that stand round the stage. */
export function showFacts(state: State): void {
  const { facts, fidelity, notices, record } = state;
  setText('facts', facts.join(' · '));
  setText('adversary-strength', adversaryText(state));

  const notes = [...notices, ...(record ? [`The record is in ${record}.`] : [])];
  byId('notices').hidden = notes.length === 0;
  setText('notices-count', counted(notes.length, 'note'));
  showNotices(notes);

  byId('fidelity').hidden = !fidelity;
  if (!fidelity) return;
  const { verdict, reasons, measured } = fidelity;
  byId('fidelity').dataset.verdict = verdict;
  setText('fidelity-verdict', verdict === 'ok' ? '✓ Timing ok' : '! Timing distorted');
  const measure = measured
    ? `The machine adds ${measured.hopMs.toFixed(1)} ms of policy time to a hop, and may add ${measured.toleranceMs.toFixed(1)} ms.`
    : verdict === 'ok'
      ? 'In virtual time nothing is ever late.'
      : 'It was not measured.';
  const advice = verdict !== 'ok' && state.mode === 'demo' ? ['On this page, set Speed to slow.'] : [];
  showReasons(['Fidelity says whether the machine kept up with the policy’s timers.', measure, ...reasons, ...advice]);
}

/** It lists only the marks that this network can show. */
export function showLegend({ adversary }: State, drawing: Drawing | undefined, playbacks: readonly Playback[]): void {
  byId('stem-key').hidden = !playbacks.some(({ secret }) => secret?.hops?.some(isStemLink));
  byId('private-key').hidden = !playbacks.some(({ secret }) => handOversOf(secret).length > 0);
  byId('request-key').hidden = !playbacks.some(({ requests }) => requests.length > 0);
  byId('reconcile-key').hidden = !playbacks.some(({ reconcileLinks }) => reconcileLinks?.length);
  byId('new-link-key').hidden = !adversary?.shortLinks;
  byId('supernode-key').hidden = !adversary?.supernode;
  byId('spy-key').hidden = !adversary?.spies;
  setText('spy-name', adversary?.spies?.drop ? 'spy that drops' : 'spy');
  byId('unreachable-key').hidden = !drawing?.unreachable.length;
  byId('daemon-key').hidden = !drawing?.daemons.length;
}

function adversaryText({ adversary, linkCounts }: State): string {
  if (!adversary?.supernode) return adversary?.words.strength ?? '';
  const held = linkCounts ? `${counted(linkCounts.supernodeLinks, 'supernode link')}: ` : 'Supernode links: ';
  return held + adversary.words.strength;
}

/** Something that outranks all else on the page, or nothing. */
export function showAlert(text: string, tone: 'calm' | 'alarm' = 'alarm'): void {
  setText('alert', text);
  Object.assign(byId('alert'), { hidden: text === '' }).dataset.tone = tone;
  document.body.classList.toggle('stale', text !== '' && tone === 'alarm');
}
