import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { builtFile } from '../orchestrator/support/files.js';

/** A folder that goes when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts the built command in a scratch folder, with a cache of its own. */
export function startEarshot(args, { cwd = scratch(), env = {}, prefix = [] } = {}) {
  const [command, ...rest] = [...prefix, process.execPath, builtFile('cli.js'), ...args.map(String)];
  const child = spawn(command, rest, { cwd, env: { ...process.env, EARSHOT_CACHE: join(cwd, '.cache'), ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const finished = new Promise((resolve) => child.on('close', (code) => resolve({ code, cwd, ...output })));
  /** Resolves with the match once either stream has shown the pattern. */
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
        if (match) resolve(match);
      };
      look();
      child.stdout.on('data', look);
      child.stderr.on('data', look);
      finished.then(() => reject(new Error(`It ended without printing ${pattern}:\n${output.stderr}`)));
    });
  return { child, cwd, finished, printed };
}

export const earshot = (args, options) => startEarshot(args, options).finished;

/** The object that a successful command prints with --json. */
export async function earshotJson(args, options) {
  const { code, stdout, stderr } = await earshot([...args, '--json'], options);
  if (code !== 0) throw new Error(`It exited with ${code}:\n${stderr}`);
  return JSON.parse(stdout);
}
