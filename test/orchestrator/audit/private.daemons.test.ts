// litecoind has no private broadcast, so a small program in front of it stands in for that.
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { LISTENER, STRANGER, USUAL } from '../../../orchestrator/audit/peers/grammar.js';
import { readRequest } from '../../../orchestrator/audit/request.js';
import { Sides } from '../../../orchestrator/audit/sides.js';
import { PACKAGE_ROOT } from '../../../orchestrator/support/files.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';
import { scratchFile } from '../scenarios.js';

async function standIn() {
  const [path, conf] = [join(PACKAGE_ROOT, 'test/fixtures/private-daemon.mjs'), scratchFile('c', 'privatebroadcast=1')];
  const { policies } = await readRequest({ policy: `daemon:path=${path},conf=${conf}` });
  const sides = new Sides(policies, 1, SILENT.signal);
  onTestFinished(() => sides.stop());
  return sides;
}

/** Per origin, how long after the broadcast the one peer was told of each transaction that it watched. */
async function delaysIn(sides, conditions, habit) {
  const { timetable, hearings } = await sides.play({
    conditions: { ...USUAL, ...conditions },
    habits: [habit],
    seed: '1',
  });
  const [{ links, arrivalsMs }] = hearings;
  const delays = { own: [], relayed: [] };
  for (const [visit, { txs }] of timetable.visits.entries()) {
    const told = links[visit].flatMap(({ heard }) => heard.filter(({ command }) => command === 'inv'));
    for (const tx of txs) {
      const timesMs = told.filter((event) => event.txs.includes(tx)).map(({ atMs }) => atMs - arrivalsMs[tx]);
      delays[timetable.arrivals[tx].origin].push(timesMs);
    }
  }
  return delays;
}

it("opens a build's private links one at a jump, so that a stranger's hand-back comes between them", async () => {
  const { own, relayed } = await delaysIn(await standIn(), { broadcast: 'suspect' }, { ...STRANGER, act: 'push' });
  expect([new Set(own.map(String)), new Set(relayed.map(String))]).toEqual([
    new Set(['1000']),
    new Set(['1000,2000,3000']),
  ]);
});

it("has the wallet's transactions leave before they come back, and no others", async () => {
  const sides = await standIn();
  const earliest = async (story) =>
    Object.values(await delaysIn(sides, { story, broadcast: 'early' }, LISTENER)).map((delays) =>
      Math.min(...delays.flat()),
    );
  const comeBack = expect.toSatisfy((ms) => ms >= 6000 && ms < 60_000);
  expect(await earliest('none')).toEqual([comeBack, comeBack]);
  expect(await earliest('wallet-send')).toEqual([expect.toSatisfy((ms) => ms < 6000), comeBack]);
});
