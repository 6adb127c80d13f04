// How a population and a trial become rows. `read-rows.ts` is the way back.
import { REGIONS } from '../../node/latency.js';
import { toCell } from '../../topologies/cells.js';
import { type Population, ROLES } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import { numberCell, type TableName } from './format.js';

export type Rows = { [Name in TableName]?: string };

function lines(count: number, line: (index: number) => string): string {
  let text = '';
  for (let index = 0; index < count; index++) text += `${line(index)}\n`;
  return text;
}

export function populationRows(population: Population, regional: boolean): Rows {
  const { labels, roles, policies, spyLinks, regions, dialers, listeners } = population;
  return {
    nodes: lines(labels.length, (node) => {
      const region = regional ? REGIONS[regions[node]] : '';
      return `${node},${toCell(labels[node])},${ROLES[roles[node]]},${policies[node]},${spyLinks[node]},${region}`;
    }),
    links: lines(dialers.length, (link) => `${dialers[link]},${listeners[link]}`),
  };
}

export function trialRows({ sighting, truth, spread = [] }: Trial): Rows {
  const { tx, txid, startMs, untilMs, nodes, timesMs, heardBy, spies = [], parents = [] } = sighting;
  const { source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes, abandoned } = truth;
  const facts = [tx, source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes];
  return {
    observations: lines(nodes.length, (at) => `${tx},${nodes[at]},${timesMs[at]},${heardBy ? heardBy[at] : ''}`),
    spies: lines(spies.length, (at) => `${tx},${spies[at]}`),
    trees: lines(parents.length, (node) => `${tx},${node},${parents[node] < 0 ? '' : parents[node]}`),
    truth: `${facts.map(numberCell).join()},${Number(abandoned)},${spread.length}\n`,
    'truth-spread': lines(spread.length, (at) => {
      const { node, from, timeMs, stem } = spread[at];
      return `${tx},${node},${from < 0 ? '' : from},${timeMs},${Number(stem)}`;
    }),
    transactions: `${tx},${txid},${startMs},${numberCell(untilMs)},${nodes.length},${spies.length},${parents.length}\n`,
  };
}
