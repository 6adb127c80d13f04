import { describe, expect, it } from 'vitest';
import { Draws } from '../../../../orchestrator/experiment/draws.js';
import { PolledTransaction } from '../../../../orchestrator/runtimes/sockets/pending-transactions.js';
import { announcement, experimentOn, path, reports } from '../../experiments.js';

describe('a transaction under way', () => {
  function launched(options) {
    const experiment = experimentOn(path(3), options);
    const pending = new PolledTransaction(experiment, new Draws(experiment).broadcast(0, 0), 0, true, () => {});
    pending.startMs = 100;
    const settle = (beganMs) => pending.settle({ beganMs, endedMs: beganMs + 50 }, () => 2);
    return { pending, settle };
  }

  it('is over only once a whole round has left its counts balanced', () => {
    const { pending, settle } = launched();
    pending.traffic(1, 0);
    pending.sent.count('inv', 1, 61);
    expect([settle(200), settle(250)]).toEqual([undefined, undefined]);
    pending.traffic(-1, 0);
    expect(settle(300)).toBeUndefined();
    expect(settle(350).truth).toMatchObject({ messages: 1, abandoned: false });
  });

  it('waits a round for an earlier report from another shard, and claims no traffic for a cut relay', () => {
    const { pending, settle } = launched({ until: reports(1) });
    pending.traffic(0, 1);
    pending.sent.count('tx', 9, 900);
    pending.hear(announcement(1, 230));
    expect(settle(200)).toBeUndefined();
    pending.hear(announcement(0, 220));
    const { sighting, truth } = settle(250);
    expect([[...sighting.nodes], [...sighting.timesMs], truth.messages]).toEqual([[0], [120], Number.NaN]);
  });

  it('is given up after the longest wait', () => {
    const { pending, settle } = launched();
    pending.traffic(0, 1);
    expect([settle(200), settle(100_200)]).toEqual([undefined, undefined]);
    expect(settle(100_300).truth.abandoned).toBe(true);
  });

  it('holds news back until its start is known', () => {
    const { pending } = launched();
    pending.startMs = Number.NaN;
    pending.receipt(1, 0, 130, false);
    expect(pending.takeEvents({ beganMs: 0 }, () => 2)).toEqual([]);
    pending.startMs = 100;
    expect(pending.takeEvents({ beganMs: 0 }, () => 2)).toMatchObject([{ kind: 'start' }, { kind: 'hop', timeMs: 30 }]);
  });
});
