import { DEFAULTS, flagOf, SCENARIO_KEYS } from './keys.js';
import type { Scenario } from './scenario.js';

/** Stated even at their defaults, so that a reader sees the experiment. */
const ALWAYS = ['topology', 'policy', 'transactions', 'seed', 'runtime'];
/** A record is never overwritten, and threads change no result. */
const NEVER = ['out', 'threads'];

/** One word of a POSIX shell's command. */
export function shellWord(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The command that runs this scenario, from the folder in which it was first run. */
export function commandFor(scenario: Scenario): string {
  const defaults: Partial<Scenario> = DEFAULTS;
  const words = SCENARIO_KEYS.flatMap((key) => {
    const value = scenario[key];
    if (value === undefined || NEVER.includes(key) || (value === defaults[key] && !ALWAYS.includes(key))) return [];
    return value === true ? [flagOf(key)] : [value].flat().flatMap((item) => [flagOf(key), shellWord(String(item))]);
  });
  return ['earshot', 'run', ...words].join(' ');
}
