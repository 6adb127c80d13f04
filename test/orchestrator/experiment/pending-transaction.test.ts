import { describe, expect, it } from 'vitest';
import { Draws } from '../../../orchestrator/experiment/draws.js';
import { PendingTransaction } from '../../../orchestrator/experiment/pending-transaction.js';
import { announcement, experimentOn, path, reports, time } from '../experiments.js';

/** The reports come before the start is known, as they can from another process. */
function tallyOf(options, heard) {
  const experiment = experimentOn(path(5), options);
  const pending = new PendingTransaction(experiment, new Draws(experiment).broadcast(0));
  for (const [node, timeMs] of heard) pending.hear(announcement(node, 1000 + timeMs));
  expect(pending.stopMs).toBe(Number.POSITIVE_INFINITY);
  pending.startMs = 1000;
  const { nodes, timesMs } = pending.finish(() => 4, false).sighting;
  return {
    stopMs: pending.stopMs - 1000,
    kept: Array.from(nodes, (node, place) => `${node}@${timesMs[place]}`).join(' '),
  };
}

describe('a pending', () => {
  it.each([
    [false, '1@10 0@20 3@20'],
    [true, '1@10 1@15 0@20 3@20'],
  ])('takes the reports of different nodes in any order (all timestamps: %s)', (allTimestamps, kept) => {
    const heard = [
      [2, 30],
      [3, 20],
      [1, 10],
      [1, 15],
      [1, 50],
      [0, 20],
    ];
    expect(tallyOf({ until: reports(2), allTimestamps }, heard)).toEqual({ stopMs: 20, kept });
  });

  it.each([reports(1), time(400)])('keeps a whole step, late arrivals included, under %o', (until) => {
    const heard = [
      [0, 403],
      [1, 440],
      [2, 601],
    ];
    expect(tallyOf({ policy: 'trickle', until }, heard)).toEqual({ stopMs: 500, kept: '0@403 1@440' });
  });

  it('ignores steps that latency blurs', () => {
    const options = { policy: 'trickle', until: reports(1), latency: { kind: 'fixed', ms: 30 } };
    expect(
      tallyOf(options, [
        [0, 430],
        [1, 440],
      ]).kept,
    ).toBe('0@430');
  });
});
