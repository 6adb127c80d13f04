import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeTopology } from '../../topologies/formats/write.js';
import { LINK_KINDS } from '../../topologies/graph.js';
import { arrows, pairs, readTopology, scratch, seeded } from './helpers.js';

const { file, path } = scratch();
const read = (content, options?) => readTopology(file(content), seeded(), options);
const SQUARE = 'a~b a~c b~c c~d';

it.each([
  ['adjacency', '0~1 0~2 0~3 1~2 1~3 2~3', '0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n'],
  ['adjacency', SQUARE, 'a b c\nb c\nc d\nd\n'],
  ['adjacency', SQUARE, 'a: b, c\nb: [c]\nc: d\n'],
  ['adjacency', SQUARE, `source,target\na,"['b', 'c']"\nb,['c']\nc,['d']\nd,[]\n`],
  ['adjacency', SQUARE, 'source;target\na;[b, c]\nb;" [c] "\nc;[d]\n'],
  ['edges', SQUARE, 'a -> b\nc<-a\nb <--> c\nc -- d;\n'],
  ['edges', SQUARE, '"V1" "V2"\n"1" "a" "b"\n"2" "a" "c"\n"3" "b" "c"\n"4" "c" "d"\n'],
  ['edges', SQUARE, 'id,node1_id,node2_id\n0,a,b\n1,a,c\n2,b,c\n3,c,d\n'],
  ['edges', SQUARE, '0,1\na,b\na,c\nb,c\nc,d\n'],
  ['edges', '1.1.1.1~1.1.1.2 1.1.1.2~1.1.1.3', '1.1.1.1,1.1.1.2,2020-01-01\n1.1.1.2,1.1.1.3,2020-01-02\n'],
  ['edges', '1~2 2~3', 'source,target\n1,2.0\n2,3.0\n3,\n'],
  ['edges', 'left-1~right-1 left-2~right-1', '% bip unweighted\n1 1\n2 1\n'],
  ['adjacency', SQUARE, 'b,c\na,b;c\nc,d\nd,\n'],
  ['edges', '0~1 0~2 0~3', '0 1\n0 2\n0 3\n'],
  ['edges', '0~1 1~2 2~3', '0 1\n1 2\n2 3\n'],
  ['matrix', SQUARE, ',a,b,c,d\na,0,2,3,0\nb,2,0,1.5,0\nc,3,1.5,0,9\nd,0,0,9,0\n'],
  ['matrix-market', '1~2 2~3', '%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 .5\n3 2 1\n3 1 0\n'],
  ['matrix-market', '1~3', '%%MatrixMarket matrix array real symmetric\n3 3\n0\n0\n2\n0\n0\n0\n'],
  ['sif', SQUARE, 'a pp b c\nb pp c\nc pp d\n'],
  ['lgl', SQUARE, '# a\nb 1\nc 2\n# c\nb\nd\n'],
  ['json', 'a~b', '// mine\n{\n"nodes": [{"label":"a"},{"label":"b"}],"links":[{"from":"a","to":"b","rtt":NaN}]}'],
  ['json', 'a~b', '{"nodes":[{"pub_key":"a"},{"pub_key":"b"}],"edges":[{"node1_pub":"a","node2_pub":"b"}]}'],
  ['warnet', 'a~b', 'nodes:\n- name: a\n  addnode: [b.default.svc:18444]\n- name: b\n'],
  [
    'gml',
    'a~é',
    'Creator "x"\ngraph\n[ edge [ source 0 target 1 ] node [ id 0 label "a" ] node [ id 1 label "&#233;" ] ]',
  ],
  [
    'dot',
    `007~7 ${SQUARE}`,
    '/* x */ strict graph "G" { rankdir=LR; a:p -- { b -- c }; "c" -- d [label=<<b>x</b>>] 007 -- 7 }',
  ],
])('reads %s as %s from %j', async (format, links, content) => {
  const { topology, reading } = await read(content);
  expect([reading.format, pairs(topology).sort().join(' ')]).toEqual([format, links]);
});

it.each([
  ['format=adjacency', '0 1 2\n1 3 4\n2 5 6\n', { format: 'adjacency' }, 6],
  ['source=', '0,a,b\n1,a,c\n2,b,c\n', { source: '2', target: '3' }, 3],
  ['header=true', '3 2\n1 2\n1 3\n', { header: true }, 2],
  ['header=true', 'caller,callee\na,b\nb,c\n', { header: true }, 2],
  ['delimiter=space', 'a b 0,5\nb c 1,5\n', { delimiter: 'space' }, 2],
  ['format=edges', '1,2\n2,NA\n', { format: 'edges' }, 2],
  ['format=edges', 'a hub\nb hub\nc hub\n', { format: 'edges' }, 3],
  ['source=source,target=target', '[{"source":"a","target":["b","c"]}]', { source: 'source', target: 'target' }, 2],
  ['format=lgl', '# 0\n1 5\n# 1\n2 5\n', { format: 'lgl' }, 2],
  ['target=peers', 'nodes:\n- name: a\n  peers: [b]\n- name: b\n', { target: 'peers' }, 1],
  ['format=json', '{"nodes":[{"id":"a","knows":["b"]},{"id":"b"}],"links":[]}', { format: 'json' }, 0],
])('offers %s for %j, which works', async (wayOut, content, options, links) => {
  await expect(read(content)).rejects.toThrow(wayOut);
  expect((await read(content, options)).topology.links).toBe(links);
});

it.each([
  ['promises 2 values', '%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n'],
  ['no node has that id', 'graph [ node [ id 0 ] edge [ source 0 target 1 ] ]'],
  ['DOT is broken', 'graph { 10.0.0.1 -- b }'],
  ['no type of link', 'nodes:\n- name: a\n  addconnection: [{to: b, type: fast}]\n'],
  ['"a b" is not two ids', 'a b\nb -> c\n'],
  ['Pajek', '*Vertices 2\n*Edges\n1 2\n'],
])('refuses with: %s', (message, content) => expect(read(content)).rejects.toThrow(message));

it.each([
  '10.0.0.1,8333\n10.0.0.1,8334\n10.0.0.2,8333\n',
  '10.0.0.1,DE,Core\n10.0.0.2,US,Core\n10.0.0.3,DE,Knots\n',
  'host,connections\n10.0.0.1,8\n10.0.0.2,125\n',
  'alice DE\nbob US\ncarol DE\n',
  'id,degree\n1,2\n2,3\n3,2\n4,1\n',
  'Id,Label\n0,alice\n1,bob\n',
  '0,10.0.0.1,8333\n1,10.0.0.2,8333\n2,10.0.0.3,8333\n',
  '1 0\n2 1\n3 1\n4 0\n',
])('takes %j for a list of nodes', async (content) => {
  const { message } = await read(content).catch((error) => error);
  expect(message).toContain('list of nodes');
  expect(message).not.toContain('adjacency');
});

it("takes KONECT's asym for directed", async () => {
  const rows = [1, 2, 3, 4, 5, 6, 7, 8].map((node) => `${node} 9`);
  const { topology } = await read(`% asym unweighted\n${rows.join('\n')}`);
  expect(arrows(topology)).toEqual(rows.map((row) => row.replace(' ', '>')));
});

it.each(['.gexf', '.graphml', '.csv'])("keeps the kinds of Warnet's links through %s", async (extension) => {
  const folder = path();
  mkdirSync(folder);
  const links = '{to: b, type: block-relay-only}, {to: c, type: outbound-full-recon}, {to: d, type: block-relay-only}';
  writeFileSync(join(folder, 'node-defaults.yaml'), 'defaultConfig: addnode=d');
  writeFileSync(
    join(folder, 'network.yaml'),
    `nodes: [{name: a, addconnection: [${links}]}, {name: b}, {name: c}, {name: d}]`,
  );
  const { topology } = await readTopology(join(folder, 'network.yaml'), seeded());
  const kinds = arrows(topology).map((link, place) => `${link} ${LINK_KINDS[topology.kinds[place]]}`);
  expect(kinds.slice(0, 4)).toEqual(['a>d ordinary', 'a>b block-relay-only', 'a>c reconcile', 'b>d ordinary']);
  const copy = path(extension);
  await writeTopology(topology, copy);
  expect((await readTopology(copy, seeded())).topology).toEqual(topology);
});

it.each([
  [2 ** 30, 'larger than the limit'],
  [2 ** 20, 'binary data'],
])('refuses %i bytes of zeros', async (size, message) => {
  const name = file('');
  truncateSync(name, size);
  await expect(readTopology(name, seeded())).rejects.toThrow(message);
});
