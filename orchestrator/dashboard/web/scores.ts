import { counted } from '../../support/wording.js';
import type { ScoreRow } from '../protocol.js';
import { byId, element, setText, whenChanged } from './dom.js';
import { points } from './format.js';

interface Scores {
  readonly rows: readonly ScoreRow[];
  /** Its place among the rows. */
  readonly current: number;
  readonly frozen: boolean;
}

function mark(kind: string, from: number, to = from): HTMLElement {
  const made = element(`span.${kind}`);
  Object.assign(made.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  return made;
}

function bar({ rate, blindGuess, theory }: ScoreRow): HTMLElement {
  const made = element(
    'div.bar',
    ...(rate ? [mark('rate', 0, rate.detection), mark('interval', rate.low, rate.high)] : []),
    ...(blindGuess === undefined ? [] : [mark('blind', blindGuess)]),
    ...(theory ? [mark('theory', theory.value)] : []),
  );
  const levels = [
    blindGuess && `Blind guess ${points(blindGuess)}`,
    theory && `${theory.label} ${points(theory.value)}`,
  ];
  made.role = 'img';
  made.title = levels.filter(Boolean).join(', ') || 'Detection';
  return made;
}

/** A rate with its interval. `title` takes the place of the row's own. */
export function scoreItem(row: ScoreRow, current: boolean, title = row.title): HTMLElement {
  const { selection, rate, transactions, clicked, distorted, awaited, lost, laterPayments } = row;
  const details = [
    rate && `${Math.round(100 * rate.low)}–${points(rate.high)}`,
    `${transactions.toLocaleString('en-US')} scored${clicked > 0 ? ` (${clicked} clicked)` : ''}`,
    laterPayments && `${counted(laterPayments, 'later payment')} left out`,
    awaited && `${awaited} awaited`,
    lost && `${lost} stopped unanswered`,
    selection.estimator,
  ];
  const warning = distorted ? [element('em', 'distorted')] : [];
  const made = element(
    'li.score',
    element('h3', element('span', title), ...warning, element('strong', rate ? points(rate.detection) : '–')),
    bar(row),
    element('p', details.filter(Boolean).join(' · ')),
  );
  made.title = `${title}: ${made.lastChild?.textContent}`;
  made.ariaCurrent = String(current);
  return made;
}

export const showScores = whenChanged(({ rows, current, frozen }: Scores) => {
  // An earlier row shows no details, so its title tells the estimators apart.
  const several = new Set(rows.map(({ selection }) => selection.estimator)).size > 1;
  const titleOf = (row: ScoreRow, place: number): string =>
    several && place !== current ? `${row.title}, ${row.selection.estimator}` : row.title;
  byId('scores').replaceChildren(...rows.map((row, place) => scoreItem(row, place === current, titleOf(row, place))));
  setText('score-title', frozen ? 'Senders caught so far' : 'Senders caught');

  const key = (name: string, text: string): HTMLElement => element('span', element(`span.key.${name}`), text);
  const theories = new Set(rows.flatMap((row) => row.theory?.kind ?? []));
  byId('score-key').replaceChildren(
    ...(rows.some((row) => row.rate) ? [key('interval', '95 % interval')] : []),
    ...(rows.some((row) => row.blindGuess !== undefined) ? [key('blind', 'blind guess')] : []),
    ...(theories.size > 0 ? [key('theory', `${[...theories].join(' or ')}, on a tree`)] : []),
  );
});
