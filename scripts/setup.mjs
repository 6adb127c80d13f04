// Lets every npm script work in a fresh clone: installs what is missing, then builds.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const root = new URL('..', import.meta.url);
if (!existsSync(new URL('node_modules/esbuild', root))) {
  execSync('npm ci --ignore-scripts --include=dev', { cwd: root, stdio: ['ignore', 2, 2] });
}
await import('./build.mjs');
