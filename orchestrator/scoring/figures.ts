// How numbers are written for people.
import type { Interval } from './intervals.js';

const MISSING = '–';

export function fixed(value: number | null | undefined, digits = 3): string {
  return value === null || value === undefined ? MISSING : value.toFixed(digits);
}

export function signed(value: number): string {
  const digits = Math.abs(value).toFixed(3);
  return Number(digits) === 0 ? digits : `${value < 0 ? '-' : '+'}${digits}`;
}

export function range({ low, high }: { [End in keyof Interval]: number | null }): string {
  return low === null || high === null ? MISSING : `${fixed(low)} to ${fixed(high)}`;
}

/** Only the whole is ever written as 100 %. */
export function percent(share: number | null): string {
  if (share === null) return MISSING;
  return share === 1 ? '100 %' : `${Math.min(99.99, 100 * share).toFixed(2)} %`;
}

export function seconds(ms: number | undefined): string {
  return ms === undefined ? MISSING : `${(ms / 1000).toFixed(2)} s`;
}

export function whole(value: number | undefined): string {
  return value === undefined ? MISSING : Math.round(value).toLocaleString('en-US');
}
