// Loaded at every start of the command, so it imports no code.

/** Where a comparison's defaults differ from a run's. */
export const COMPARE_DEFAULTS = {
  baseline: 'diffusion',
  topology: 'bitcoin:n=200',
  runtime: 'virtual',
  estimator: ['first-timestamp', 'learned'],
} as const;

/** Daemons run in real time, at some 26 MiB each. */
export const DAEMON_DEFAULTS = { topology: 'bitcoin:n=20', runtime: 'processes' } as const;

export interface Look {
  readonly transactions: number;
  /** On a living network it sends more where it would otherwise span fewer stretches of time than this. */
  readonly stretches: number;
  /** For daemons, which cannot be simulated: the further transactions that estimators train on. */
  readonly practice?: number;
  /** Its part of the error rate. */
  readonly share: number;
}

/** The first finds gross leaks, the second settles most attacks, and the last finds 0.05 over four times in five. */
export const LOOKS: readonly Look[] = [
  { transactions: 200, stretches: 12, share: 0.1 },
  { transactions: 1000, stretches: 20, share: 0.2 },
  { transactions: 4000, stretches: 40, share: 0.7 },
];
/** Daemons run in real time, and each look starts their network again. */
export const DAEMON_LOOKS: readonly Look[] = [
  { transactions: 125, stretches: 8, practice: 55, share: 0.3 },
  { transactions: 300, stretches: 20, practice: 500, share: 0.7 },
];
