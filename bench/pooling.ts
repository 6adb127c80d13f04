// How often a study's interval covers the mean of many graphs, on a generator whose graphs differ much.
//   node scripts/run-ts.mjs bench/pooling.ts
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { study } from '../orchestrator/index.js';

/** Each graph has one spy, whose number of links decides much of its detection. */
const KEYS = { topology: 'bitcoin:n=8,outbound=1', adversary: 'spies:p=0.125,fixed=true', transactions: 40 };
const SEEDS = 100;

const folder = mkdtempSync(join(tmpdir(), 'earshot-pooling-'));
const cellOf = async (seed: number, graphs: number) =>
  (await study({ ...KEYS, seed, graphs, out: join(folder, `${seed}`) })).cells[0];
try {
  const { detection: truth } = await cellOf(0, 1000);
  const rows = parse<{ detection: string }>(readFileSync(join(folder, '0', 'study.csv')), { columns: true });
  const each = rows.map(({ detection }) => Number(detection));
  console.log(`A graph's detection ranges from ${Math.min(...each)} to ${Math.max(...each)}.`);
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
