// What a population and a trial add to each table. `read-rows.ts` is the way back.
import { REGIONS } from '../../node/transports/latency.js';
import { toCell } from '../../topologies/cells.js';
import { LINK_KINDS, ORDINARY } from '../../topologies/graph.js';
import { type Population, ROLES } from '../experiment/experiment.js';
import type { Trial } from '../experiment/trial.js';
import type { TableName } from './format.js';
import type { MessageWriter } from './message-rows.js';
import type { TableWriter } from './table-writer.js';

/** A run has only the tables that it can have rows for. */
export type Tables = Record<TableName, TableWriter>;

export function writePopulation({ nodes, links }: Tables, population: Population, regional: boolean): void {
  const { labels, roles, policies, supernodeLinks, regions, dialers, listeners, kinds, fixedSpies } = population;
  for (const [node, label] of labels.entries()) {
    nodes.number(node).text(toCell(label)).text(ROLES[roles[node]]).number(policies[node]).number(supernodeLinks[node]);
    nodes.text(regional ? REGIONS[regions[node]] : '');
    nodes.number(fixedSpies?.[node] ?? 0).endRow();
  }
  for (let link = 0; link < dialers.length; link++) {
    links.number(dialers[link]).number(listeners[link]);
    links.text(LINK_KINDS[kinds?.[link] ?? ORDINARY]).endRow();
  }
}

export function writeTrial(tables: Tables, { sighting, truth, spread = [] }: Trial, wire: MessageWriter): void {
  const { tx, txid, startMs, untilMs, nodes, timesMs, messages: heard, spies = [], parents = [] } = sighting;
  const { source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes, abandoned, traffic = [] } = truth;
  const batches = heard ? wire.write(tables, tx, heard) : 0;
  for (const [at, holder] of heard ? [] : nodes.entries())
    tables.observations.number(tx).number(holder).number(timesMs[at]).endRow();
  for (const spy of spies) tables.spies.number(tx).number(spy).endRow();
  for (const [node, parent] of parents.entries()) tables.trees.number(tx).number(node).number(parent).endRow();
  for (const { node, from, timeMs, stem } of spread)
    tables['truth-spread'].number(tx).number(node).number(from).number(timeMs).number(Number(stem)).endRow();
  const facts = [tx, source, hopsOut, reached, reachable, reach50Ms, reach90Ms, messages, bytes];
  for (const fact of [...facts, Number(abandoned), spread.length, ...traffic]) tables.truth.number(fact);
  tables.truth.endRow();
  const otherMessages = heard ? heard.nodes.length - nodes.length : 0;
  tables.transactions.number(tx).text(txid);
  for (const fact of [startMs, untilMs, nodes.length, spies.length, parents.length, otherMessages, batches])
    tables.transactions.number(fact);
  tables.transactions.endRow();
}
