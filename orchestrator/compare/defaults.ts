// Loaded at every start of the command, so it imports no code.

/** Where a comparison's defaults differ from a run's. */
export const COMPARE_DEFAULTS = {
  baseline: 'diffusion',
  topology: 'bitcoin:n=200',
  runtime: 'virtual',
  /** Enough to find a difference of 0.05 over four times in five, under one of the standard attacks, at up to four θ. */
  transactions: 3000,
  estimator: ['first-timestamp', 'learned'],
} as const;

/** Daemons run in real time, at some 26 MiB each. */
export const DAEMON_DEFAULTS = { topology: 'bitcoin:n=40', runtime: 'processes', transactions: 300 } as const;
