// What a study gives its caller. The library exports these types, so they name no internal one.

import type { Interval } from '../stats/intervals.js';

export interface Estimate extends Interval {
  readonly mean: number;
}

export interface StudyCell extends Interval {
  readonly policy: string;
  /** Numbers where they are plain ones. */
  readonly values: Readonly<Record<string, string | number>>;
  readonly graphs: number;
  /** On each graph. */
  readonly transactions: number;
  /** The one with the highest detection, to which `low` and `high` belong too. */
  readonly estimator: string;
  /** Where a wallet makes several payments, that of all of them together. */
  readonly detection: number;
  readonly estimators: Readonly<Record<string, Interval & { readonly detection: number }>>;
  /** The same for the senders of each role. Only where several roles send. */
  readonly byRole?: Readonly<Record<string, Interval & { readonly detection: number }>>;
  /** These three are null where floods were stopped early. */
  readonly delivery: number | null;
  readonly reach90Ms: Estimate | null;
  readonly bytes: Estimate | null;
}

export interface Study {
  /** The study's folder. */
  readonly study: string;
  /** It is `partial` while other shards have yet to finish, or have not been joined. */
  readonly status: 'complete' | 'partial' | 'interrupted';
  readonly command: string;
  /** Those that have all their graphs. */
  readonly cells: readonly StudyCell[];
  /** The names of the others. */
  readonly missing: readonly string[];
  readonly notices: readonly string[];
}
