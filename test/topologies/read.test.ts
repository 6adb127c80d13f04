import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TopologyError } from '../../topologies/graph.js';
import { MAX_LINKS, MAX_NODES, MAX_YAML_BYTES } from '../../topologies/limits.js';
import { hasShared, sharedPath } from '../shared.js';
import { arrows, isSimple, pairs, readTopology, scratch, seeded } from './helpers.js';

const { file } = scratch();
const read = (content, seed = 1) => readTopology(file(content), seeded(seed));

const gexf = (body, graph = 'defaultedgetype="directed"') => `<gexf><graph ${graph}>${body}</graph></gexf>`;
const NODES = '<node id="a"/><node id="b"/><node id="c"/>';
const EDGES = '<edge source="a" target="b"/><edge source="c" target="b"/>';
const LINKS = '[{"source":"a","target":"b"},{"source":"c","target":"b"}]';

/** In each of these, a and c dial b. */
const DIRECTED = [
  gexf(`<nodes>${NODES}</nodes><edges>${EDGES}</edges>`),
  `\n<?xml version="1.0" encoding="UTF-16"?>\n${gexf(NODES + EDGES).replaceAll('source', 'Source')}`,
  `My network\n${gexf(NODES + EDGES)}`,
  `<g:graphml xmlns:g="urn:g"><g:graph edgedefault="Directed">${NODES}<data><node/></data>${EDGES}</g:graph></g:graphml>`,
  `{"directed":true,"nodes":[{"id":"a"},{"id":"b"},{"id":"c"}],"links":${LINKS}}`,
  `{"options":{"type":"directed"},"nodes":[{"key":"a"},{"key":"b"},{"key":"c"}],"edges":${LINKS}}`,
  '{"directed":true,"nodes":[{"name":"a"},{"name":"b"},{"name":"c"}],"links":[{"source":0,"target":1},[2,1]]}',
  'caddy:\n  enabled: true\nnodes:\n  - name: a\n    addnode: [b]\n  - name: b\n    addnode:\n  - name: c\n    config: addnode=b',
  'base: &base {addnode: [b]}\nNodes:\n  - {name: a, <<: *base}\n  - Name: b\n  - {name: c, connect: b}\n',
  'source,target\na,b\nc,b\n',
  'My network;;\r\n\r\nWeight;TARGET;Source\r\n1,5;b;a\r\n;;\r\n2;"b";c\r\n',
  'sep=;\nfrom ; to\n a ; b \nc;b',
  ',source,target\n0,a,b\n1,c,b\n',
  '# Directed graph\n# FromNodeId\tToNodeId\na\tb\nc\tb\n',
];

describe('who dials', () => {
  const outcomes = async (content) => {
    const reads = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((seed) => read(content, seed)));
    return new Set(reads.map(({ topology }) => `${topology.labels} ${arrows(topology)}`));
  };

  it.each(DIRECTED)('is given by %j', async (content) => {
    expect(await outcomes(content)).toEqual(new Set(['a,b,c a>b,c>b']));
  });

  it.each([
    gexf('<edge source="a" target="b"/>', ''),
    gexf('<edge source="a" target="b" type="mutual"/>'),
    gexf('<edge source="a" target="b"/><edge source="b" target="a"/>'),
    '{"directed":false,"links":[{"source":"a","target":"b"}]}',
    'Source,Target,Type\na,b,Undirected',
    'a b',
  ])('is drawn for %j', async (content) => {
    expect(await outcomes(content)).toEqual(new Set(['a,b a>b', 'a,b b>a']));
  });
});

it('numbers nodes as the file lists them, and counts its repairs', async () => {
  const edges = ['cb', 'cb', 'aa', 'za'].map(([from, to]) => `<edge source="${from}" target="${to}"/>`);
  const { topology, notices } = await read(gexf(`${edges.join('')}${NODES}<node id="a"/>`));
  expect([topology.labels.join(), arrows(topology)]).toEqual(['a,b,c,z', ['c>b', 'z>a']]);
  expect(notices.join()).toMatch(/added 1 node.*"z".*merged 1 node.*dropped 1 loop and merged 1 duplicate edge/);
});

it.each([
  ['  1   2\n2\t3 \n', '1~2 2~3', /^$/],
  ["1 2 {}\n2 3 {'weight': 1, 'note': 'a b'}\n", '1~2 2~3', /^$/],
  ['(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n', '(0, 0)~(0, 1) (0, 1)~(1, 1)', /^$/],
  ['"New York" a#1\na#1 "x, y" # a remark\n', 'New York~a#1 a#1~x, y', /^$/],
  ["'a b','c'\n'c','d'\n", 'a b~c c~d', /^$/],
  ['[::1]:1 [::2]:1\n', '[::1]:1~[::2]:1', /^$/],
  ['007,7\n7,A\nA,a\n', '007~7 7~A A~a', /look alike are separate nodes: "007", "7", "A", "a"/],
  ['"My net"\r\n\r\n"from","to"\r\n"a","b"\r\nb,c\r\n', 'a~b b~c', /skipped line 1 as a title/],
  ['node1 node2\nnode2 node3\n', 'node1~node2 node2~node3', /^$/],
  ['a b\tc d\nc d\te f\n', 'a b~c d c d~e f', /^$/],
  ['1 2 0,5\n2 3 1,5\n', '1~2 2~3', /extra columns were ignored: line 1 links "1" and "2"/],
  ['% "open\n1 2\n#3 4\n', '1~2', /skipped 2 comment lines/],
  ['Top 3 peers\n1 2\n2 3\n', '1~2 2~3', /skipped line 1 as a title/],
  ['node1,node2\na,b\n', 'a~b', /^$/],
  ['Peers, as of 2015\n\nleft right\n1 2\n2 3\n3 4\n', '1~2 2~3 3~4', /skipped line 1.*skipped line 3/],
  ['"","V1","V2"\n"1",5,6\n"2",6,7\n', '5~6 6~7', /skipped line 1/],
  ['left,right\na,b\nb,c\n', 'a~b b~c', /skipped line 1/],
  ['source,target\na,b\nsource,target\nc,\n', 'a~b', /repeat of the header, on line 3.*no link, on line 4/],
])('reads the edge list %j', async (content, links, notice) => {
  const { topology, notices } = await read(content);
  expect(pairs(topology).join(' ')).toBe(links);
  expect(notices.join()).toMatch(notice);
});

const bomb = (use) =>
  `a0: &a0 {x: y}\n${Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} ${use(`*a${n}`)}\n`).join('')}nodes: []`;

it.each([
  ['it is empty', ' \n'],
  ['no nodes', 'source,target\n'],
  ['no nodes', gexf('')],
  ['line 3: "1 2" is not two ids', '2,3\n3,4\n1 2\n4,5\n5,6\n6,7\n'],
  ['line 3: "4" is not two ids', '1 2\n2 3\n4\n'],
  ['line 2: "New York b" has 3 columns, not 2', 'a b\nNew York b\n'],
  ['line 2: "1 2" has 2 columns, not 3', '0 1 2\n1 2\n'],
  ['has 3 columns, not 2', 'New York b {}\n'],
  ['line 2: a quote', 'a,b\n"c,d\ne,f\n'],
  ['line 2: a node has an empty id', 'source,target\n,b\n'],
  ['names only one end', 'target,weight\na,b\n'],
  ['root element is "html"', '<html></html>'],
  ['line 2: the XML is broken', '<gexf>\n<graph>'],
  ['<edge> has no target', gexf('<edge source="a"/>')],
  ['not a direction', gexf('', 'defaultedgetype="sideways"')],
  ['hyperedge', '<graphml><graph><hyperedge/></graph></graphml>'],
  ['second graph', '<graphml><graph/><graph/></graphml>'],
  ['XML entities', `<!DOCTYPE gexf [<!ENTITY a "a"><!ENTITY b "&a;&a;">]>${gexf('<node id="&b;"/>')}`],
  ['JSON is broken', '{"links": ['],
  ['"links" comes twice', `{"links":${LINKS},"links":[]}`],
  ['links[0]: it has no "target"', '{"links":[{"source":1}]}'],
  ['too large a number', '{"links":[[9007199254740993,1]]}'],
  ['no "nodes" list', 'policy: diffusion\ntheta: 4\n'],
  ['Did you mean "addnode"?', 'nodes:\n  - name: a\n    addnodes: [b]\n'],
  ['line 4: "addnode" comes twice', 'nodes:\n  - name: a\n    addnode: [b]\n    addnode: [c]\n'],
  ['aliases cannot be expanded', bomb((alias) => `[${alias}, ${alias}]`)],
  ['aliases cannot be expanded', bomb((alias) => `{<<: [${alias}, ${alias}]}`)],
  ['nested deeper', `<gexf>${'<a>'.repeat(10_000)}`],
  ['nested deeper', '['.repeat(10_000)],
  ['nested deeper', `nodes: ${'['.repeat(10_000)}`],
  ['nested deeper', `nodes:\n${'- '.repeat(20_000)}x\nb: 1`],
  ['10,000 YAML references', `a: &a x\nnodes: [${'*a,'.repeat(10_001)}]`],
  ['limit of 1,000 characters', `a ${'b'.repeat(1001)}`],
  ['limit of 100,000 characters', `a${','.repeat(100_001)}`],
  ['4 MiB for YAML', `nodes:\n${'#'.repeat(MAX_YAML_BYTES)}`],
  ['6,000,000 lines', '1 2\n'.repeat(MAX_NODES + MAX_LINKS + 1)],
  ['1,000,000 nodes', `{"links":[],"nodes":[${'1,'.repeat(MAX_NODES)}1]}`],
])('refuses with: %s', async (message, content) => {
  await expect(read(content)).rejects.toMatchObject({
    name: 'TopologyError',
    message: expect.stringContaining(message),
  });
});

it('gives a simple graph or a clear error for any damaged file', async () => {
  const piece = fc.constantFrom(...'"\'<>&{}[],;:#*-!\\ \t\r\n\0é1', '', 'null', '__proto__', '<<: ', '&a ', '*a');
  const edit = fc.tuple(fc.nat(200), fc.nat(6), piece);
  const property = fc.asyncProperty(
    fc.constantFrom(...DIRECTED, '1 2 {}\n2 3 {}\n', 'Title\nx y\n1 2 3\n2 3 4\n'),
    fc.array(edit, { minLength: 1, maxLength: 4 }),
    async (sample, edits) => {
      const damaged = edits.reduce((text, [at, cut, insert]) => {
        const place = at % (text.length + 1);
        return text.slice(0, place) + insert + text.slice(place + cut);
      }, sample);
      await read(damaged).then(
        ({ topology }) => expect(isSimple(topology)).toBe(true),
        (error) => expect(error).toBeInstanceOf(TopologyError),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});

describe.skipIf(!hasShared)('files from other tools', () => {
  it.each([
    ['bitcoin-2015.gexf', 4654, 18_467],
    ['formats/celegans.gexf', 306, 2148],
    ['formats/les_miserables.gexf', 77, 254],
    ['formats/v1_3.gexf', 2, 1],
    ['formats/mixed.gexf', 3, 3],
    ['formats/missing_nodes.gexf', 6, 4],
    ['formats/miserables.graphml', 77, 254],
    ['formats/mixed_multigraph.graphml', 6, 7],
    ['formats/warnet-as100.graphml', 100, 138],
    ['formats/warnet-ring.yaml', 12, 12],
  ])('%s has %i nodes and %i links', async (name, size, links) => {
    const { topology } = await readTopology(sharedPath(`data/${name}`), seeded());
    expect([topology.size, topology.links]).toEqual([size, links]);
  });
});
