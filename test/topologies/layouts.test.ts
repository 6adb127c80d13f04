import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TopologyError } from '../../topologies/graph.js';
import { pairs, readTopology, scratch, seeded } from './helpers.js';

const { file } = scratch();
const NAMINGS = [
  (node) => String(node),
  (node) => `00${node * 7}`,
  (node) => `node${node}`,
  (node) => `10.0.0.${node}:8333`,
  (node) => `${['New York', 'é', 'a,b', 'x;y', 'a#b', "o'k", 'a->b', 'p|q', 'say "hi"', 'Ünï ö'][node]}`,
];
const quote = (id) => `"${id.replaceAll('"', '""')}"`;
const cell = (id) => (/^[\w.:]*$/.test(id) ? id : quote(id));
const entities = (id) => `"${id.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
const json = JSON.stringify;
const each = (items, line) => items.map(line).join('\n');

/** Each writes ids and links, with `row` to join the cells of a table. */
const LAYOUTS = {
  edges: ({ links, row }) => each(links, row),
  weighted: ({ links, row }) => each(links, (link, place) => row([...link, `${place % 3}.5`])),
  'whole weights': ({ links, row }) => each(links, (link, place) => row([...link, String(100 + place)])),
  header: ({ links, row }) =>
    each([['id', 'to', 'from'], ...links.map((link, place) => [String(place), ...link])], row),
  'R row names': ({ links }) =>
    `"V1" "V2"\n${each(links, (link, place) => [`${place + 1}`, ...link].map(quote).join(' '))}`,
  arrows: ({ links }) => each(links, (link) => link.map(cell).join(' -> ')),
  adjacency: ({ ids, peers, row }) => each(ids, (id) => row([id, ...peers(id)])),
  'lists in a cell': ({ ids, peers, row }) =>
    each([['source', 'target'], ...ids.map((id) => [id, json(peers(id))])], row),
  matrix: ({ ids, peers, row }) =>
    each([['', ...ids], ...ids.map((id) => [id, ...ids.map((peer) => (peers(id).includes(peer) ? '25' : '0'))])], row),
  sif: ({ links, row }) => each(links, ([one, other]) => row([one, 'pp', other])),
  konect: ({ links, row }) => `% sym unweighted\n${each(links, row)}`,
  json: ({ ids, links }) => json({ nodes: ids.map((label) => ({ label })), edges: links }, undefined, 1),
  warnet: ({ ids, peers }) => `nodes:\n${each(ids, (id) => `- name: ${json(id)}\n  addnode: ${json(peers(id))}`)}`,
  dot: ({ links }) => `graph {\n${each(links, (link) => link.map((id) => json(id)).join(' -- '))}\n}`,
  gml: ({ ids, links }) =>
    `graph [\n${each(ids, (id, place) => `node [ id ${place} label ${entities(id)} ]`)}\n` +
    `${each(links, ([one, other]) => `edge [ source ${ids.indexOf(one)} target ${ids.indexOf(other)} ]`)}\n]`,
  ...Object.fromEntries(
    ['gexf', 'graphml'].map((root) => [
      root,
      ({ links }) =>
        `<${root}><graph>\n${each(links, ([one, other]) => `<edge source=${entities(one)} target=${entities(other)}/>`)}</graph></${root}>`,
    ]),
  ),
};
/** These cannot quote an id, and the first has only numbers. */
const BARE_LAYOUTS = {
  'matrix market': ({ ids, links, row }) =>
    `%%MatrixMarket matrix coordinate pattern general\n${each([[ids.length, ids.length, links.length].map(String), ...links], row)}`,
  lgl: ({ ids, peers }) => each(ids, (id) => [`# ${id}`, ...peers(id)].join('\n')),
};
const ENCODINGS = [
  (text) => text,
  (text) => `\uFEFF${text}`,
  (text) => Buffer.from(text, 'latin1'),
  (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
];

it.each(Object.entries({ ...LAYOUTS, ...BARE_LAYOUTS }))(
  'reads %s right or refuses it, however it is saved',
  async (layout, write) => {
    const runs = 60;
    let refused = 0;
    const ends = fc.tuple(fc.nat(9), fc.nat(9)).filter(([one, other]) => one !== other);
    const property = fc.asyncProperty(
      fc.uniqueArray(ends, { selector: (link) => link.toSorted().join(), minLength: 4, maxLength: 25, size: 'max' }),
      fc.constantFrom(...NAMINGS),
      fc.constantFrom(...',;\t| '),
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.constantFrom(...ENCODINGS),
      async (numbered, naming, delimiter, lineEnd, encode) => {
        const nodes = [...new Set(numbered.flat())];
        const name = layout in BARE_LAYOUTS ? (node) => String(nodes.indexOf(node) + 1) : naming;
        const links = numbered.map((link) => link.map(name));
        const peers = (id) => links.filter(([one]) => one === id).map(([, other]) => other);
        const row = (cells) => cells.map(cell).join(delimiter);
        const text = `${write({ ids: nodes.map(name), links, peers, row })}\n`.replaceAll('\n', lineEnd);
        const read = await readTopology(file(encode(text)), seeded()).catch((error) => {
          expect(error).toBeInstanceOf(TopologyError);
          refused++;
        });
        if (!read) return;
        const expected = links.map((link) => link.toSorted().join('~')).sort();
        expect([read.topology.size, pairs(read.topology).sort()], json(text)).toEqual([nodes.length, expected]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: runs, endOnFailure: true });
    expect(refused).toBeLessThan(runs / 3);
  },
);
