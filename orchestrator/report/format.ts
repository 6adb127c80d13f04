// Numbers as a page shows them. Each returns nothing for a missing value, which a table or a list then leaves out.
import * as figures from '../scoring/figures.js';
import type { Measure } from '../scoring/summary.js';
import { type Content, html } from './html.js';

type Maybe = number | null | undefined;
type Format = (value: Maybe) => string | undefined;

const when =
  (format: (value: number) => string): Format =>
  (value) =>
    value === null || value === undefined ? undefined : format(value);

export const rate: Format = when((value) => value.toFixed(value > 0 && value < 0.001 ? 5 : 3));
export const signed: Format = when((value) => figures.signed(value).replace('-', '−'));
export const whole: Format = when(figures.whole);

/** Three digits, or all those before the point. */
export const amount: Format = when((value) =>
  value.toLocaleString('en-US', Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 }),
);

/** Only all is 100 %, and only none is 0 %. */
export const percent: Format = when((share) => {
  if (share > 0.999 && share < 1) return 'over 99.9\u00a0%';
  if (share > 0 && share < 0.001) return 'under 0.1\u00a0%';
  return `${Number((100 * share).toFixed(1))}\u00a0%`;
});

export const duration: Format = when((ms) =>
  ms < 1000 ? `${amount(ms)}\u00a0ms` : figures.seconds(ms).replace(' ', '\u00a0'),
);

export function withInterval(value: Maybe, { low, high }: { low: Maybe; high: Maybe }, format: Format = rate): Content {
  if (format(value) === undefined) return undefined;
  return html`${format(value)}${format(low) !== format(high) && html` <span>(${format(low)} to ${format(high)})</span>`}`;
}

export function detection(score: { detection: Maybe; low: Maybe; high: Maybe }): Content {
  return withInterval(score.detection, score);
}

export function measure(measured: Measure | null, format: Format): Content {
  return measured ? withInterval(measured.mean, measured, format) : undefined;
}
