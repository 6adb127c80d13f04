/** One run, and the estimators that are scored on it. */
export interface PaperRun {
  readonly policy: 'trickle' | 'diffusion';
  /** Of the infinite regular tree. Absent for the snapshot. */
  readonly degree?: number;
  readonly theta: number;
  readonly until: string;
  readonly estimators: readonly string[];
}

/** One estimator's detection rate on one run. */
export interface PaperRate {
  readonly point: PaperRun;
  readonly estimator: string;
}

export const SNAPSHOT = 'bitcoin-2015';
const STEP_MS = 200;

/** A run is named by what it simulates, so that readings of one spread share it. */
export function nameOf({ policy, degree, theta, until }: PaperRun): string {
  return `${policy}/${degree ?? SNAPSHOT}/${theta}/${until}`;
}

/** The spread stops at the first report, and at those that tie with it. */
export function firstTimestamp(policy: PaperRun['policy'], degree: number | undefined, theta: number): PaperRate {
  const estimators = ['first-timestamp', ...(policy === 'trickle' ? ['first-timestamp-strict'] : [])];
  return { estimator: 'first-timestamp', point: { policy, degree, theta, until: 'reports:1', estimators } };
}

/** A tie counts as a miss. */
export function strictFirstTimestamp(degree: number | undefined, theta: number): PaperRate {
  return { ...firstTimestamp('trickle', degree, theta), estimator: 'first-timestamp-strict' };
}

/** At step d + 1, by which the source has surely reported. */
export function trickleCentrality(
  estimator: 'ball-centrality' | 'timestamp-rumor-centrality',
  degree: number,
  theta: number,
): PaperRate {
  const until = `time:${(degree + 1) * STEP_MS}ms`;
  const estimators = ['timestamp-rumor-centrality', 'ball-centrality'];
  return { estimator, point: { policy: 'trickle', degree, theta, until, estimators } };
}

/** An odd number of reports cannot split evenly. */
export function reportingCentrality(degree: number, theta: number): PaperRate {
  const estimator = 'reporting-centrality';
  return { estimator, point: { policy: 'diffusion', degree, theta, until: 'reports:101', estimators: [estimator] } };
}
