import { expect, it } from 'vitest';
import { placeRoles } from '../../../../orchestrator/runtimes/sockets/placement.js';
import { times } from '../../../node/harness.js';
import { experimentOn, graphOf, path, smallNetwork } from '../../experiments.js';

function placement(graph, { theta = 1, limit = 20_000, ...options } = {}) {
  const notices = [];
  const result = placeRoles(experimentOn(graph, { theta }), { cores: 2, ...options }, limit, (text) =>
    notices.push(text),
  );
  return { ...result, notices };
}

it('gives each of up to 256 servers a process, and packs more with a notice', () => {
  expect(placement(path(256))).toMatchObject({ hosts: 256, notices: [] });
  expect(placement(path(257))).toMatchObject({
    hosts: 2,
    notices: [expect.stringMatching(/257 servers.*2 processes/)],
  });
});

it('shards hosts and supernode to fit the file limit, and places every node once in each', () => {
  const { roles, nodes, hosts, hostOf } = placement(smallNetwork(600), { theta: 5, limit: 1024 });
  const sorted = (lists) => lists.flat().sort((a, b) => a - b);
  expect(Math.max(...roles.map(({ files }) => files))).toBeLessThanOrEqual(1024);
  expect(roles.length - hosts).toBe(4);
  for (const lists of [nodes.slice(0, hosts), nodes.slice(hosts)])
    expect(sorted(lists)).toEqual(times(600, (node) => node));
  expect(nodes[1].every((node) => hostOf[node] === 1)).toBe(true);
});

it('starts no supernode for θ = 0, unless θ may rise', () => {
  expect(placement(path(3), { theta: 0 }).roles).toHaveLength(3);
  expect(placement(path(3), { theta: 0, maxTheta: 4 }).roles.at(-1)).toMatchObject({ name: 'supernode-0', files: 76 });
});

it('starts no host without a server', () => {
  expect(placement(path(3), { hosts: 8 })).toMatchObject({ hosts: 3, notices: [expect.stringContaining('--hosts 8')] });
});

it('refuses what cannot fit, with the limit or the hosts that would', () => {
  const star = graphOf(
    2001,
    times(2000, (leaf) => [leaf + 1, 0]),
  );
  expect(() => placement(star, { limit: 1024 })).toThrow(/Node "0" needs 2,001 sockets.*ulimit -n 2065/);
  expect(() => placement(path(1000), { hosts: 1, limit: 1024 })).toThrow(
    /--hosts 1, a host needs 2,998 sockets.*--hosts 4/,
  );
});
