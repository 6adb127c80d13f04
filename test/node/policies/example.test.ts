import { expect, it } from 'vitest';
import diffusion from '../../../node/policies/diffusion.js';
import { loadPolicy } from '../../../node/policy-file/program.js';
import { compileFile } from '../../../orchestrator/user-code/compile.js';
import { fakeTx, mean, ring, times } from '../harness.js';

it.each([4, 16])('the example policy is found less often than diffusion at θ = %i', async (theta) => {
  const example = loadPolicy((await compileFile('examples/my-policy.ts')).compiled);
  const detection = (policy) => {
    const { world, nodes } = ring(() => policy, 16, { reach: 4 });
    const taps = nodes.map((node) => times(theta, () => world.peer(node, true)));
    const hits = times(300, (n) => {
      nodes[0].broadcast(fakeTx(n));
      world.run();
      const firstMs = taps.map((links) => Math.min(...links.map((link) => link.heard.pop().atMs)));
      return Number(firstMs[0] === Math.min(...firstMs));
    });
    return mean(hits);
  };
  expect(detection(example)).toBeLessThan(detection(diffusion) - 0.1);
});
