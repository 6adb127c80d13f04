// Loaded at every start of the command, so it imports no code.

/** What a study's figure can show. */
export const MEASURES = ['detection', 'delay', 'traffic'] as const;

/** Where a study's defaults differ from a run's. */
export const STUDY_DEFAULTS = { topology: 'bitcoin:n=200', runtime: 'virtual', graphs: 10 } as const;
