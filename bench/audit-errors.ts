// How often an audit finds what is not there. Each side of each audit has its own draws.
//
//   node scripts/run-ts.mjs bench/audit-errors.ts [--daemon BITCOIND]
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import pLimit from 'p-limit';
import type { Audit } from '../orchestrator/audit/result.js';
import { builtFile } from '../orchestrator/support/files.js';

const SOUND = ['core-32', 'diffusion', resolve('examples/history/sound.ts'), 'erlay', 'trickle'];
/** A node of these keeps a route or a mood for a long time, which makes its transactions far from independent. */
const STATEFUL = ['dandelion++', 'dandelion', 'private-broadcast', 'core-0.10', 'core-31:networks=3'];

const { daemon } = parseArgs({ options: { daemon: { type: 'string' } } }).values;
const folder = mkdtempSync(join(tmpdir(), 'earshot-bench-'));

/** The seeds take the specs in turn. */
async function count(kind: 'change' | 'sender', specs: readonly string[], seeds: number): Promise<void> {
  let wrong = 0;
  await pLimit(availableParallelism()).map(Array(seeds).keys(), async (seed) => {
    const spec = specs[seed % specs.length];
    const flags = [
      '--policy',
      spec,
      ...(kind === 'change' ? ['--baseline', spec] : []),
      '--seed',
      String(seed + 1),
      '--json',
    ];
    const { stdout } = await promisify(execFile)(process.execPath, [builtFile('cli.js'), 'audit', ...flags], {
      cwd: folder,
    });
    const { findings, warnings }: Audit = JSON.parse(stdout);
    const mistakes = [
      ...findings.filter((finding) => finding.kind === kind).map(({ sentence }) => sentence),
      ...warnings,
    ];
    for (const sentence of mistakes) console.log(`  ${spec}, seed ${seed + 1}: ${sentence}`);
    wrong += Number(mistakes.length > 0);
  });
  console.log(`${wrong} of ${seeds} audits have a ${kind} finding or a warning: ${specs.join(', ')}`);
}

try {
  const [specs, seeds] = daemon ? [[`daemon:path=${resolve(daemon)}`], 40] : [SOUND, 100];
  await count('change', daemon ? specs : [...specs, ...STATEFUL], seeds);
  await count('sender', specs, seeds);
} finally {
  rmSync(folder, { recursive: true });
}
