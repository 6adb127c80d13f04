import { barX, ruleX, ruleY } from '@observablehq/plot';
import type { ScoreRow } from '../protocol.js';
import { byId, chart, element, remPixels, setText, whenChanged } from './dom.js';
import { points } from './format.js';

interface Scores {
  readonly rows: readonly ScoreRow[];
  readonly current: { readonly title: string; readonly estimator: string } | undefined;
  readonly frozen: boolean;
  readonly width: number;
}

function bar({ rate, blindGuess, theory }: ScoreRow, width: number, current: boolean): Element {
  const rem = remPixels();
  const rates = rate ? [rate] : [];
  const fill = current ? 'var(--suspect)' : 'var(--node)';
  return chart({
    ariaLabel:
      [blindGuess && `Blind guess ${points(blindGuess)}`, theory && `${theory.label} ${points(theory.value)}`]
        .filter(Boolean)
        .join(', ') || 'Detection',
    width,
    height: 1.6 * rem,
    margin: 0,
    marginLeft: 2,
    marginRight: 0.35 * rem,
    x: { domain: [0, 1], axis: null },
    y: { axis: null },
    marks: [
      barX([1], { fill: 'var(--page)', insetTop: 0.25 * rem, insetBottom: 0.25 * rem }),
      barX(rates, { x: 'detection', fill, fillOpacity: 0.75, insetTop: 0.25 * rem, insetBottom: 0.25 * rem }),
      ruleY(rates, { y: null, x1: 'low', x2: 'high', stroke: 'var(--ink)', strokeWidth: 0.12 * rem, marker: 'tick' }),
      ruleX(blindGuess === undefined ? [] : [blindGuess], {
        stroke: 'var(--ink)',
        strokeWidth: 2,
        strokeDasharray: '2 3',
      }),
      ruleX(theory ? [theory.value] : [], { stroke: 'var(--fluff)', strokeWidth: 0.2 * rem }),
    ],
  });
}

function item(row: ScoreRow, width: number, current: boolean): HTMLElement {
  const { title, selection, rate, transactions, clicked, theory, distorted } = row;
  const details = [
    rate && `${Math.round(100 * rate.low)}–${points(rate.high)}`,
    `${transactions.toLocaleString('en-US')} sent${clicked > 0 ? ` (${clicked} clicked)` : ''}`,
    selection.estimator,
    distorted && 'timing distorted',
  ];
  const made = element(
    'li',
    element('h3', element('span', title), element('strong', rate ? points(rate.detection) : '–')),
    bar(row, width, current),
    element('p', details.filter(Boolean).join(' · ')),
  );
  if (theory) made.title = `${theory.label}: ${points(theory.value)}`;
  made.ariaCurrent = String(current);
  return made;
}

/** Scrolls the list, and never the page. */
const followCurrent = whenChanged((_cause: unknown) => {
  const list = byId('scores');
  const row = list.querySelector<HTMLElement>('[aria-current="true"]');
  if (row) list.scrollTop = row.offsetTop + row.offsetHeight - list.clientHeight;
});

export const showScores = whenChanged(({ rows, current, frozen, width }: Scores) => {
  const isCurrent = (row: ScoreRow): boolean =>
    row.title === current?.title && row.selection.estimator === current.estimator;
  byId('scores').replaceChildren(...rows.map((row) => item(row, width, isCurrent(row))));
  setText('score-title', frozen ? 'Senders caught, before this one' : 'Senders caught');

  const key = (name: string, text: string): HTMLElement =>
    element('span', Object.assign(element('span'), { className: `key ${name}` }), text);
  const theories = new Set(rows.flatMap((row) => row.theory?.kind ?? []));
  const blind = rows.find((row) => row.blindGuess !== undefined)?.blindGuess;
  byId('score-key').replaceChildren(
    ...(rows.some((row) => row.rate) ? [key('interval', '95 % interval')] : []),
    ...(blind === undefined ? [] : [key('blind', 'blind guess')]),
    ...(theories.size > 0 ? [key('theory', `${[...theories].join(' or ')}, on a tree`)] : []),
    ...(rows.some((row) => row.clicked > 0)
      ? [element('span', 'Clicked senders are your choice, not a uniform sample.')]
      : []),
  );
  followCurrent([current, rows.length, byId('scores').clientHeight]);
});
