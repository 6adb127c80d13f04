// Builds dist/. With --types it also writes the library's declarations.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const common = { absWorkingDir: root, outdir: 'dist', bundle: true, logLevel: 'warning' };
// zod is bundled, which leaves out its locales. It stays a dependency for the library's types.
const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const external = Object.keys(dependencies).filter((name) => name !== 'zod');

rmSync(join(root, 'dist/chunks'), { recursive: true, force: true });
const [{ metafile }] = await Promise.all([
  build({
    ...common,
    metafile: true,
    entryPoints: {
      cli: 'orchestrator/cli/main.ts',
      index: 'orchestrator/index.ts',
      sweeper: 'orchestrator/runtimes/sockets/containers/sweeper.ts',
      worker: 'orchestrator/worker.ts',
      'layout-worker': 'orchestrator/dashboard/layout-worker.ts',
    },
    platform: 'node',
    target: 'node20',
    format: 'esm',
    external,
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
  }),
  // These run in containers with nothing beside them, and by the thousand, so each is one small file.
  build({
    ...common,
    entryPoints: {
      role: 'orchestrator/runtimes/sockets/roles/main.ts',
      gateway: 'orchestrator/runtimes/sockets/containers/gateway.ts',
    },
    outExtension: { '.js': '.cjs' },
    platform: 'node',
    target: 'node20',
    external: ['bufferutil', 'utf-8-validate'],
    minifyWhitespace: true,
    minifySyntax: true,
  }),
  build({
    ...common,
    entryPoints: {
      'web/page': 'orchestrator/dashboard/web/main.ts',
      'web/style': 'orchestrator/dashboard/web/style.css',
      'web/index': 'orchestrator/dashboard/web/index.html',
    },
    loader: { '.html': 'copy' },
    format: 'esm',
    target: 'es2022',
    minify: true,
  }),
]);

// From the source and not the bundles, so that two machines that build one commit can share a study.
const sources = Object.keys(metafile.inputs).filter((path) => !path.includes('node_modules/'));
const hash = createHash('sha256');
for (const path of sources.sort()) hash.update(readFileSync(join(root, path), 'utf8').replaceAll('\r', ''));
writeFileSync(join(root, 'dist/build-id'), hash.digest('hex'));

if (process.argv.includes('--types')) {
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', 'tsconfig.types.json'], { cwd: root, stdio: ['ignore', 2, 2] });
}
