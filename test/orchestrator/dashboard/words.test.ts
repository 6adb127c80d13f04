import { expect, test } from 'vitest';
import { hint } from '../../../orchestrator/dashboard/web/hints.js';
import { walletText } from '../../../orchestrator/dashboard/web/wallet-text.js';
import { whyText } from '../../../orchestrator/dashboard/web/why.js';
import { adversaryIn } from '../../../orchestrator/scenario/adversary.js';
import { VIA_INV, VIA_PROBE, VIA_STEM } from '../../../supernode/observation.js';

const line = {
  labels: ['0', '1', '2', '3', '4'],
  dialers: [0, 1, 2, 3],
  listeners: [1, 2, 3, 4],
  unreachable: [],
  supernodeLinks: [3, 3, 3, 3, 3],
};
const stem = (from, node) => ({ from, node, timeMs: 0, stem: true });
const flood = (from, node) => ({ from, node, timeMs: 0, stem: false });

/** Node 0 is the sender, and the adversary names the node of its one report. */
function why(hops, { node, spy = -1, via = VIA_INV }, drawing = line) {
  return whyText(
    {
      adversary: adversaryIn({ adversary: 'eavesdropper+spies:p=0.1' }),
      spies: spy < 0 ? [] : [spy],
      requests: [],
      reports: [{ node, spy, via, timeMs: 0 }],
      guess: { suspects: [{ node, named: true }], tied: 1, timeMs: 0, byFirstReport: true },
      secret: { source: 0, hopsOut: 0, hops },
      outcome: node === 0 ? { kind: 'caught' } : { kind: 'missed', hops: node },
    },
    drawing,
  );
}

const STEM = [stem(-1, 0), stem(0, 1), stem(1, 2), stem(2, 3)];

test.each([
  ['3 of its 4 links lead there', [flood(-1, 0)], { node: 0 }],
  ['The sender told a spy', [flood(-1, 0)], { node: 0, spy: 1 }],
  ['kept asking', [flood(-1, 0)], { node: 0, via: VIA_PROBE }],
  ['It went 2 hops to node 2, which told the supernode', [flood(-1, 0), flood(0, 1), flood(1, 2)], { node: 2 }],
  ['node 2, 2 hops away, told', undefined, { node: 2 }],
  ['stem led straight to a spy', STEM, { node: 0, spy: 1, via: VIA_STEM }],
  ['met a spy on its 3rd hop. The adversary can only blame node 2', STEM, { node: 2, spy: 3, via: VIA_STEM }],
  ['3 hops to node 3, which spread it and was heard first', [...STEM, flood(-1, 3)], { node: 3 }],
  // The flood comes back along the stem.
  ['3 hops to node 3, which spread it, and node 2 was', [...STEM, flood(-1, 3), flood(3, 2)], { node: 2 }],
  // An embargo ends part of the way along.
  ['3 hops, but node 1, the 1st on it, spread it', [...STEM, flood(-1, 1)], { node: 1 }],
  ['The stem met a spy. The', undefined, { node: 2, spy: 3, via: VIA_STEM }],
  ['privately to node 3, which spread it, and node 2 was', [stem(-1, 0), flood(-1, 3), flood(3, 2)], { node: 2 }],
  // The flood passes through the sender.
  ['3 hops to node 3, which spread it, and node 1 was', [...STEM, flood(-1, 3), flood(3, 0), flood(0, 1)], { node: 1 }],
  ['After 4 hops the stem came back to the sender', [...STEM, stem(3, 0), flood(-1, 0), flood(0, 4)], { node: 4 }],
  ['The stem was no help', [...STEM, flood(-1, 0)], { node: 0 }],
])('the reason says "%s"', (words, hops, report) => {
  expect(why(hops, report)).toContain(words);
});

test('each payment says whom it names alone, and a tie is not counted as naming the sender', () => {
  const payments = [[0], [0, 1, 2, 3, 4], [3]].map((namedAlone) => ({
    namedAlone,
    suspects: [{ node: 0, named: true }],
    tied: 1,
  }));
  const playback = { wallet: { size: 3, payments }, secret: { source: 0 } };
  expect([1, 2, 3, 4].map((step) => walletText({ playback, payments: step }, line).explanation)).toEqual([
    'Alone, it points to node 0.',
    'Alone, it points to 5 nodes equally. The 2 payments so far point to node 0.',
    'Alone, it points to node 3. The 3 payments so far point to node 0.',
    'The wallet was at node 0. Taken one at a time, 1 of its payments named that node, and 1 left it tied with others.',
  ]);
});

test('a hint never suggests what is chosen already', () => {
  const hintAt = (spec, theta, beside) => {
    const adversary = adversaryIn({ adversary: spec, theta });
    const selection = { policy: 'diffusion', beside, theta, estimator: 'first-timestamp' };
    const scores = [{ title: `${beside || 'diffusion'}, ${adversary.words.short}`, selection, transactions: 99 }];
    return hint({ mode: 'demo', phase: 'ready', selection, adversary, scores, choices: { thetas: [1, 8] } });
  };
  expect(hintAt('eavesdropper', 1, '')).toContain('Raise θ');
  expect(hintAt('eavesdropper', 8, '')).toContain('side by side');
  expect(hintAt('eavesdropper', 8, 'dandelion++')).toContain('try spies');
  expect(hintAt('spies:p=0.2', 1, 'dandelion++')).not.toMatch(/spies|θ|side by side/);
});
