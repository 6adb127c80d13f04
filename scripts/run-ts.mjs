// Runs one of the project's TypeScript scripts: node scripts/run-ts.mjs bench/main.ts [arguments]
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const [script, ...args] = process.argv.slice(2);
const outfile = fileURLToPath(new URL(`../dist/scripts/${basename(script, '.ts')}.js`, import.meta.url));
await build({ entryPoints: [script], outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
process.exit(spawnSync(process.execPath, [outfile, ...args], { stdio: 'inherit' }).status ?? 1);
