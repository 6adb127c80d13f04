import { expect, it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { execute, prepareRun } from '../../../orchestrator/run/execute.js';
import { parseScenario } from '../../../orchestrator/scenario/scenario.js';
import { SILENT } from '../../../orchestrator/support/reporter.js';

const [SERVERS, UNREACHABLE, LINKS, PAYMENTS] = [100, 400, 8, 20];

/** The network, and the detection of unreachable senders by the number of their payments. */
async function measured(p, keys) {
  const network = { runtime: 'virtual', topology: `bitcoin:n=${SERVERS}`, unreachable: UNREACHABLE, threads: 1 };
  const senders = { sources: 'unreachable', wallet: PAYMENTS, paymentGap: '1d', until: 'reports:1' };
  const scenario = parseScenario({ ...network, ...senders, adversary: `spies:p=${p},fixed=true`, ...keys });
  const run = await prepareRun(scenario, SILENT);
  const { wallet } = (await execute(run, SILENT, { skipRecord: true })).estimators['first-timestamp'];
  return {
    population: run.experiment.population,
    after: (count) => wallet.find((each) => each.transactions === count),
  };
}

it('twenty payments on fixed links are found as often as a spy was dialled', async () => {
  const { after } = await measured(0.2, { policy: 'core-32', transactions: 250 * PAYMENTS });
  expect(Math.abs(after(PAYMENTS).detection - (1 - 0.8 ** LINKS))).toBeLessThan(0.05);
});

/** Diffusion, written apart from Earshot. Each payment votes for the node that first tells a spy. */
function simulated({ dialers, listeners, fixedSpies }, redial, wallets) {
  const random = randomStream(1);
  const neighbours = Array.from(fixedSpies, () => []);
  for (const [link, dialler] of dialers.entries()) {
    neighbours[dialler].push(listeners[link]);
    neighbours[listeners[link]].push(dialler);
  }
  const firstToTell = (sender, peers) => {
    const [waiting, informed] = [peers.map((peer) => [sender, peer]), new Set([sender])];
    for (;;) {
      // Exponential delays have no memory, so each waiting link is as likely as any other to be the next.
      const [[from, to]] = waiting.splice(random.integer(waiting.length), 1);
      if (fixedSpies[to]) return from;
      if (!informed.has(to)) for (const next of neighbours[to]) waiting.push([to, next]);
      informed.add(to);
    }
  };
  const found = new Array(PAYMENTS + 1).fill(0);
  for (let wallet = 0; wallet < wallets; wallet++) {
    const [sender, votes] = [SERVERS + (wallet % UNREACHABLE), new Map()];
    for (let paid = 1, peers = neighbours[sender]; paid <= PAYMENTS; paid++) {
      const suspect = firstToTell(sender, peers);
      votes.set(suspect, (votes.get(suspect) ?? 0) + 1);
      const most = Math.max(...votes.values());
      if (votes.get(sender) === most) found[paid] += 1 / [...votes.values()].filter((each) => each === most).length;
      const next = new Set(random.shuffled(peers).slice(redial * LINKS));
      while (next.size < LINKS) next.add(random.integer(SERVERS));
      peers = [...next];
    }
  }
  return found.map((count) => count / wallets);
}

it('the curve with new peers agrees with a simulation of its own, and not with one of fixed peers', async () => {
  const { population, after } = await measured(0.15, {
    policy: 'diffusion',
    redial: 0.5,
    transactions: 300 * PAYMENTS,
  });
  const [redialling, staying] = [0.5, 0].map((redial) => simulated(population, redial, 2 * UNREACHABLE));
  for (const count of [1, 2, 5, 10, 20]) {
    expect(Math.abs(after(count).detection - redialling[count]), `${count} payments`).toBeLessThan(0.05);
  }
  expect(after(PAYMENTS).low).toBeGreaterThan(staying[PAYMENTS]);
});
