import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { hasShared, sharedPath } from '../shared.js';
import { readTopology, seeded } from './helpers.js';

/** The files that are refused: what the message says, and the settings that it advises, if there is a graph to get. */
const REFUSED = {
  'metis-regular.graph': [/METIS/],
  'metis-ragged.graph': [/METIS/],
  'count-line-stale.txt': [/header=true/, { header: true }],
  'count-line-weighted.txt': [/header=true/, { header: true }],
  'json-lines.json': [/JSON Lines/],
  'node-table-dump.txt': [/list of nodes, with no links/],
  'node-table-csv.csv': [/list of nodes, with no links/],
  'json-peer-lists.json': [/"ip, list".*source=KEY,target=KEY/, { source: 'ip', target: 'list' }],
  'yaml-unknown-peers.yaml': [/target=peers/, { target: 'peers' }],
};
const NOTICES = { 'dot-host-port.dot': /port.*one node/ };

const graphRowsOf = (folder) =>
  parse(readFileSync(sharedPath(`data/${folder}/expected.csv`)), { columns: true })
    .filter(({ file }) => !/\.conf$|^trace-/.test(file))
    .map((row) => ({ ...row, path: sharedPath(`data/${folder}/${row.file}`) }));

describe.skipIf(!hasShared)('a file that was once misread', () => {
  it.each(hasShared ? ['inputs', 'misread'].flatMap(graphRowsOf) : [{ file: 'each' }])(
    '$file gives its graph, or a refusal whose advice does',
    async ({ file, path, nodes, links, may_refuse }) => {
      const [cause, advised] = REFUSED[file] ?? [];
      if (cause) {
        const { name, message } = await readTopology(path, seeded()).catch((error) => error);
        expect([may_refuse, name, message]).toEqual(['yes', 'TopologyError', expect.stringMatching(cause)]);
        expect(message).not.toContain('format=adjacency');
        if (!advised) return;
      }
      const { topology, notices } = await readTopology(path, seeded(), advised);
      expect([topology.size, topology.links]).toEqual([Number(nodes), Number(links)]);
      if (NOTICES[file]) expect(notices.join()).toMatch(NOTICES[file]);
    },
  );
});
