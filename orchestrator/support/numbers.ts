// How numbers are written for people, in the terminal and on every page.

export type Maybe = number | null | undefined;
/** A missing value gives nothing, which a table shows as a dash and a list leaves out. */
export type Format = <Value extends Maybe>(value: Value, digits?: number) => Value extends number ? string : undefined;

function format(write: (value: number, digits?: number) => string): Format {
  return ((value: Maybe, digits?: number) => (typeof value === 'number' ? write(value, digits) : undefined)) as Format;
}

/** A rate that is not zero never reads as zero. */
export const fixed: Format = format((value, digits = value > 0 && value < 0.001 ? 5 : 3) => value.toFixed(digits));

export const signed: Format = format((value) => {
  const digits = Math.abs(value).toFixed(3);
  return Number(digits) === 0 ? digits : `${value < 0 ? '-' : '+'}${digits}`;
});

export const whole: Format = format((value) => Math.round(value).toLocaleString('en-US'));

/** Three digits, or all those before the point. */
export const amount: Format = format((value) =>
  value.toLocaleString('en-US', Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 }),
);

/** Only all is 100 %, and only none is 0 %: a share near either end gets more digits. */
export const percent: Format = format((share, digits = 1) => {
  for (let shown = digits; shown <= Math.max(digits, 2); shown++) {
    const points = Number((100 * share).toFixed(shown));
    if (share <= 0 || share >= 1 || (points > 0 && points < 100)) return `${points} %`;
  }
  return share < 0.5 ? 'under 0.01 %' : 'over 99.99 %';
});

export const seconds: Format = format((ms) => `${(ms / 1000).toFixed(2)} s`);
export const duration: Format = format((ms) => (ms < 1000 ? `${amount(ms)} ms` : seconds(ms)));

export function toSignificant(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

/** For a time that is only an estimate. */
export function roughTime(ms: number): string {
  const count = Math.max(1, Math.ceil(ms / 1000));
  if (count < 100) return `${count} s`;
  return count < 6000 ? `${Math.round(count / 60)} min` : `${(count / 3600).toFixed(1)} h`;
}
