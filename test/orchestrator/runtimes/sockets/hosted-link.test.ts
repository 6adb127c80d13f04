import { expect, test } from 'vitest';
import { randomStream } from '../../../../node/random/random.js';
import { buildTransaction } from '../../../../node/wire/transaction.js';
import { BaseRole } from '../../../../orchestrator/runtimes/sockets/roles/base-role.js';
import { HostedLink } from '../../../../orchestrator/runtimes/sockets/roles/hosted-server.js';
import { SHORT } from '../../../../orchestrator/runtimes/sockets/roles/protocol.js';
import { SUPERNODE } from '../../../../supernode/observation.js';

test('a host stops a transaction on reports that are sure to arrive, and not on one that a short link may lose', () => {
  const role = new BaseRole(() => {});
  // Every timer fires at once.
  Object.assign(role.clock, { restart() {}, now: () => 0, schedule: (_, task, subject) => task.fire(subject) });
  role.start({ stopAfter: { reports: 1, marginMs: 0 }, adversary: { programs: [] } });
  const tx = buildTransaction(randomStream('tx'));
  role.poll({ segments: [], register: [{ tx: 0, txid: tx.txid }], stop: [] });
  const goesOnAfterReportOn = (number) => {
    const [server, socket] = [
      { id: 0, role, clock: role.clock },
      { attach() {}, send() {} },
    ];
    new HostedLink(server, SUPERNODE, number, socket, () => ({ ready: true })).send({ command: 'tx', tx });
    return role.transactions.get(tx.txid) !== undefined;
  };
  expect([goesOnAfterReportOn(SHORT), goesOnAfterReportOn(0)]).toEqual([true, false]);
});
