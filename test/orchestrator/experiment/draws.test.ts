import { describe, expect, it } from 'vitest';
import { Draws } from '../../../orchestrator/experiment/draws.js';
import { CLIENT, SERVER, SWALLOWER } from '../../../orchestrator/experiment/experiment.js';
import { expectShare, times } from '../../node/harness.js';
import { experimentOn, path, spies } from '../experiments.js';

const roleOf = (node) => [SWALLOWER, CLIENT][node] ?? SERVER;
function broadcasts(count, options) {
  const draws = new Draws(experimentOn(path(6), { roleOf, ...options }));
  return times(count, (tx) => draws.broadcast(tx));
}

describe('draws', () => {
  it('pick a source evenly among all but the swallowers', () => {
    const sources = broadcasts(2000).map(({ source }) => source);
    expect(sources).not.toContain(0);
    for (const node of [1, 2, 3, 4, 5]) expectShare(sources, (source) => source === node, 0.2);
  });

  it('give each node one wallet a round', () => {
    const sources = broadcasts(20, { sources: 'each', wallet: 2 }).map(({ source }) => source);
    expect(sources.every((source, tx) => source === sources[tx - (tx % 2)])).toBe(true);
    for (const round of [sources.slice(0, 10), sources.slice(10)]) expect(round.sort().join('')).toBe('1122334455');
  });

  it('make spies anew of servers other than the source', () => {
    const all = broadcasts(2000, { adversary: spies(0.3) });
    expect(all.some(({ spies, source }) => [0, 1, source].some((node) => spies.includes(node)))).toBe(false);
    expectShare(
      all.filter(({ source }) => source !== 4),
      ({ spies }) => spies.includes(4),
      0.3,
    );
  });

  it('keep fixed spies, who never send', () => {
    const experiment = experimentOn(path(6), { roleOf, adversary: spies(1, true) });
    experiment.population.fixedSpies = Uint8Array.of(0, 0, 1, 1, 1, 1);
    const all = times(20, (tx) => new Draws(experiment).broadcast(tx));
    expect(all.map(({ source, spies }) => [source, ...spies])).toEqual(times(20, () => [1, 2, 3, 4, 5]));
  });

  it('refuse a network with no honest node', () => {
    expect(() => broadcasts(1, { roleOf: () => SWALLOWER })).toThrow(/No honest node/);
  });
});
