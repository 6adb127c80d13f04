import { it } from 'vitest';
import { randomStream } from '../../../node/random/random.js';
import { Churn } from '../../../orchestrator/experiment/churn.js';
import { expectMean, expectShare } from '../../node/harness.js';

const MEANS = { upMs: 900, downMs: 300 };

it('starts with the steady share of nodes away', () => {
  expectShare([...new Churn(4000, MEANS, randomStream(1)).away], Boolean, 0.25);
});

it('keeps a node up and down for the mean times', () => {
  const churn = new Churn(5, MEANS, randomStream(1));
  const changedMs = new Float64Array(5);
  const spells = [[], []];
  while (churn.nextMs < 1e6) {
    const nowMs = churn.nextMs;
    const node = churn.step();
    if (node === undefined) continue;
    spells[churn.away[node]].push(nowMs - changedMs[node]);
    changedMs[node] = nowMs;
  }
  expectMean(spells[0], MEANS.downMs);
  expectMean(spells[1], MEANS.upMs);
});
