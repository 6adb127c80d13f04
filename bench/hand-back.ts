// How often the adversary `handback` clears a suspect of private broadcast, for the table in docs/adversaries.md.
//
//   node scripts/run-ts.mjs bench/hand-back.ts
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRecord, run, type Sighting } from '../orchestrator/index.js';
import { fixed, whole } from '../orchestrator/support/numbers.js';
import { ANONYMOUS } from '../supernode/observation.js';

const SUSPECT = 0;
const SHARED = { runtime: 'virtual', topology: 'bitcoin:n=30', transactions: 5000, threads: 1 } as const;
const ROWS = [
  { p: 0.1, dial: '3s' },
  { p: 0.5, dial: '1s' },
  { p: 0.5, dial: '3s' },
  { p: 0.5, dial: '10s' },
];

/** The private links on which a spy was offered it. The first sets the test off, and any other clears the suspect. */
function offersIn({ messages }: Sighting): number {
  return messages?.commands.filter((command, at) => command === 'inv' && messages.nodes[at] === ANONYMOUS).length ?? 0;
}

/** For a suspect that is the sender, and for one that is not. */
async function clearedUnder(policy: string, p: number): Promise<string[]> {
  const out = mkdtempSync(join(tmpdir(), 'earshot-bench-'));
  try {
    await run({ ...SHARED, policy, adversary: `handback:suspect=${SUSPECT},p=${p}`, out });
    const [record, sources] = [await openRecord(out), [] as number[]];
    for await (const { source } of record.truths()) sources.push(source);
    const tallies = [0, 1].map(() => ({ tested: 0, cleared: 0 }));
    for await (const sighting of record.sightings()) {
      const [offers, tally] = [offersIn(sighting), tallies[Number(sources[sighting.tx] !== SUSPECT)]];
      if (offers === 0 || sighting.spies?.includes(SUSPECT)) continue;
      tally.tested++;
      if (offers > 1) tally.cleared++;
    }
    return tallies.map(({ tested, cleared }) => `${fixed(cleared / tested, 2)} of ${whole(tested)}`);
  } finally {
    rmSync(out, { recursive: true });
  }
}

for (const { p, dial } of ROWS) {
  const cells = [`${100 * p} %`, dial];
  for (const cancel of [true, false])
    cells.push(...(await clearedUnder(`private-broadcast:dial=${dial},cancel=${cancel}`, p)));
  console.log(`| ${cells.join(' | ')} |`);
}
