import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULTS, FLAG_GROUPS, flagOf, SCENARIO_KEYS } from '../scenario/keys.js';

/** Adds a flag per scenario key. None has a default of commander's, which would override the file. */
export function addScenarioOptions(command: Command, except: readonly string[] = []): Command {
  const defaults: Record<string, unknown> = DEFAULTS;
  for (const [heading, flags] of Object.entries(FLAG_GROUPS)) {
    for (const [key, [argument, help]] of Object.entries(flags)) {
      if (except.includes(key)) continue;
      const note = defaults[key] ? ` (default: ${defaults[key]})` : '';
      const option = new Option(`${flagOf(key)} ${argument}`.trim(), help + note).helpGroup(`${heading}:`);
      command.addOption(key === 'estimator' ? option.argParser(collect) : option);
    }
  }
  return command;
}

/** Puts a command's own defaults into the help of its flags, and its own words in place of a run's. */
export function showDefaults(
  command: Command,
  defaults: Readonly<Record<string, unknown>>,
  help: Readonly<Record<string, string>>,
): void {
  for (const option of command.options) {
    const key = option.attributeName();
    if (key in defaults)
      option.description = option.description.replace(/\(default: .*\)$/, `(default: ${defaults[key]})`);
    option.description = help[key] ?? option.description;
  }
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** The file's keys under the flags, not yet checked. Flags that are no part of a scenario are left out, but for `ownKeys`. */
export async function readScenarioInput(
  file: string | undefined,
  flags: object,
  ownKeys = ['baseline', 'sweep'],
): Promise<Record<string, unknown>> {
  const keys = [...SCENARIO_KEYS, ...ownKeys];
  const given = Object.entries(flags).filter(([key, value]) => keys.includes(key) && value !== undefined);
  const filed = file === undefined ? {} : await (await import('../scenario/file.js')).readScenarioFile(file, keys);
  return { ...filed, ...Object.fromEntries(given) };
}

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('A port is a number from 0 to 65535.');
  return Number(text);
}

export function addPageOptions(command: Command): Command {
  return command
    .option('--port <number>', "the page's port (default: a free one)", parsePort)
    .option('--listen <address>', 'the IP address on which the page is served (default: 127.0.0.1)');
}
