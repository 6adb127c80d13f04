import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { RunError } from '../../../support/errors.js';
import { printable } from '../../../support/wording.js';

export interface ProgramResult {
  readonly ok: boolean;
  /** The program is not installed. */
  readonly missing: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

export interface CommandOptions {
  readonly input?: string;
  readonly env?: Readonly<Record<string, string>>;
  /** Ends the command. Give none to a command that makes something: the engine would make it anyway, but later. */
  readonly signal?: AbortSignal;
}

/** The child leads its own process group, out of reach of the terminal's Ctrl-C, which would cut a teardown short. */
export function start(
  [program, ...args]: readonly string[],
  options: CommandOptions = {},
): ChildProcessWithoutNullStreams {
  const env = { ...process.env, ...options.env };
  const child = spawn(program, args, { detached: true, windowsHide: true, env, signal: options.signal });
  child.stdin.on('error', () => {});
  return child;
}

export function runProgram(command: readonly string[], options: CommandOptions = {}): Promise<ProgramResult> {
  const child = start(command, options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
    });
  }
  child.stdin.end(options.input);
  return new Promise((resolve) => {
    child.on('error', (error: NodeJS.ErrnoException) => {
      resolve({ ok: false, missing: error.code === 'ENOENT', stdout: '', stderr: error.message });
    });
    child.on('close', (code) => resolve({ ok: code === 0, missing: false, ...output }));
  });
}

export function tryDocker(args: readonly string[], options?: CommandOptions): Promise<ProgramResult> {
  return runProgram(['docker', ...args], options);
}

export async function docker(args: readonly string[], options?: CommandOptions): Promise<string> {
  const { ok, stdout, stderr } = await tryDocker(args, options);
  if (!ok) throw new RunError(`\`docker ${args[0]}\` failed. Check that the engine still runs.${excerpt(stderr)}`);
  return stdout;
}

export function lines(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
}

/** The end of a program's output, indented to stand under a message. */
export function excerpt(output: string, count = 6): string {
  return lines(output)
    .filter((line) => !/^(See|Run) 'docker .*--help'|^at /.test(line))
    .slice(-count)
    .map((line) => `\n  ${printable(line.slice(0, 400))}`)
    .join('');
}
