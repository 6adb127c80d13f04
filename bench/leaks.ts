// Compares each leak of examples/history with its sound twin, and rewrites its row in docs/leaks.md.
//   npm run leaks [-- NAME...]
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { roundedUp } from '../orchestrator/compare/present/finding.js';
import { armsOf, referenceOf } from '../orchestrator/compare/result.js';
import { compare } from '../orchestrator/index.js';
import { fixed } from '../orchestrator/support/numbers.js';

const FOLDER = 'examples/history';
const PAGE = 'docs/leaks.md';
const TOPOLOGY = 'bitcoin:n=50';

type Leak = Record<'name' | 'source' | 'expected' | 'policy', string> & {
  baseline?: string;
  topology?: string;
};

const inFolder = (spec: string): string => (spec.includes('.ts') ? join(FOLDER, spec) : spec);

async function rowOf({
  name,
  source,
  expected,
  policy,
  baseline = 'sound.ts',
  topology = TOPOLOGY,
}: Leak): Promise<string> {
  const out = mkdtempSync(join(tmpdir(), 'earshot-leaks-'));
  const input = { policy: inFolder(policy), baseline: inFolder(baseline) };
  const { verdicts, attacks } = await compare({ ...input, topology, out }).finally(() =>
    rmSync(out, { recursive: true }),
  );
  const [{ verdict, tradeOff, why, cause, ruledOut, exercised, reason, ...decided }] = verdicts;
  const { attack, theta: links } = cause ?? decided;
  const arms = armsOf(attacks);
  const arm = arms.find((each) => !each.baseline && each.attack === attack && each.theta === links);
  const [before, after] = [arm && referenceOf(arm, arms), arm].map((each) =>
    fixed((why?.[0]?.evidence === 'wallet' ? each : (each?.byTransactions?.[0] ?? each))?.strongest.detection, 2),
  );
  if (expected !== 'open' && verdict !== expected) process.exitCode = 1;
  console.log(`${name}: ${verdict}. ${reason}`);
  const found =
    verdict === 'unclear'
      ? [exercised ? `unclear, at most ${roundedUp(Number(ruledOut))}` : 'unclear, not exercised', '–', '–', '–', '–']
      : [
          `${verdict}${tradeOff ? ', a trade-off' : ''}`,
          `${attack}${Number(links) > 1 ? `, θ = ${links}` : ''}`,
          before,
          after,
          why?.[0]?.evidence ?? '–',
        ];
  return `| ${[`\`${name}\``, source, ...found].join(' | ')} |`;
}

const names = process.argv.slice(2).filter((word) => !word.endsWith('.ts'));
const leaks: Leak[] = JSON.parse(readFileSync(join(FOLDER, 'leaks.json'), 'utf8'));
for (const leak of leaks.filter(({ name }) => names.length === 0 || names.includes(name))) {
  const row = await rowOf(leak);
  const old = new RegExp(`^\\| \`${leak.name}\` \\| ${leak.source} \\|.*`, 'm');
  writeFileSync(PAGE, readFileSync(PAGE, 'utf8').replace(old, row));
}
