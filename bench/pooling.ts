// How often a study's interval covers the mean of many graphs, on a generator whose graphs differ much.
//   node scripts/run-ts.mjs bench/pooling.ts
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { study } from '../orchestrator/index.js';

/** A graph has from none to six spies, so its detection lies anywhere from 0 to 0.9. */
const KEYS = { topology: 'bitcoin:n=12,outbound=2', adversary: 'spies:p=0.2,fixed=true', transactions: 40 };
const SEEDS = 100;

const folder = mkdtempSync(join(tmpdir(), 'earshot-pooling-'));
const cellOf = async (seed: number, graphs: number) =>
  (await study({ ...KEYS, seed, graphs, out: join(folder, `${seed}`) })).cells[0];
try {
  const { detection: truth } = await cellOf(0, 1000);
  let covered = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    const { low, high } = await cellOf(seed, 10);
    covered += Number(low <= truth && truth <= high);
  }
  console.log(
    `The mean of 1,000 graphs is ${truth.toFixed(3)}. The interval from 10 covers it for ${covered} of ${SEEDS} seeds.`,
  );
} finally {
  rmSync(folder, { recursive: true });
}
