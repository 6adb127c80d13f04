import { open, rm } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { toCell } from '../cells.js';
import { LINK_KINDS, type Topology, TopologyError } from '../graph.js';
import { MAX_FILE_BYTES, MAX_ID_LENGTH } from '../limits.js';
import { byteSize, fileProblem, quoted } from '../wording.js';

interface Format {
  lines(topology: Topology): Iterable<string>;
  /** Characters that the format has no way to spell. */
  forbidden: RegExp;
}

const NOT_IN_XML = /[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const FORMATS: Record<string, Format> = {
  gexf: { lines: gexfLines, forbidden: NOT_IN_XML },
  graphml: { lines: graphmlLines, forbidden: NOT_IN_XML },
  csv: { lines: csvLines, forbidden: /[\0\p{Surrogate}]/u },
};

/** Writes a new file that `openTopology` reads back the same. The path's extension chooses the format. */
export async function writeTopology(topology: Topology, path: string): Promise<void> {
  try {
    const [, extension, gzipped] = /\.(gexf|graphml|csv)(\.gz)?$/.exec(path.toLowerCase()) ?? [];
    if (!extension) throw new TopologyError('end the name in .gexf, .graphml or .csv, with or without .gz after it.');
    const format = FORMATS[extension];
    checkLabels(topology.labels, format);
    const bytes = toBytes(format.lines(topology));
    await create(path, gzipped ? await promisify(gzip)(bytes) : bytes);
  } catch (error) {
    const problem = error instanceof TopologyError ? error.message : fileProblem(error);
    throw new TopologyError(`Cannot write ${path}: ${problem}`, { cause: error });
  }
}

function checkLabels(labels: readonly string[], { forbidden }: Format): void {
  const seen = new Set<string>();
  for (const label of labels) {
    if (label === '' || label.length > MAX_ID_LENGTH || seen.has(label)) {
      throw new TopologyError(`the id ${quoted(label)} is empty, too long or used twice. Rename that node.`);
    }
    if (forbidden.test(label)) {
      const fix = FORMATS.csv.forbidden.test(label) ? 'Rename that node.' : 'Write CSV, or rename that node.';
      throw new TopologyError(`the id ${quoted(label)} has a character that this format cannot hold. ${fix}`);
    }
    seen.add(label);
  }
}

function toBytes(lines: Iterable<string>): Buffer {
  const chunks: Buffer[] = [];
  let pending = '';
  let length = 0;
  for (const line of lines) {
    pending += `${line}\n`;
    length += Buffer.byteLength(line) + 1;
    if (length > MAX_FILE_BYTES) {
      throw new TopologyError(`it would be over ${byteSize(MAX_FILE_BYTES)}, too large to read back. CSV is smallest.`);
    }
    if (pending.length < 2 ** 16) continue;
    chunks.push(Buffer.from(pending));
    pending = '';
  }
  return Buffer.concat([...chunks, Buffer.from(pending)]);
}

async function create(path: string, bytes: Buffer): Promise<void> {
  const file = await open(path, 'wx');
  try {
    await file.writeFile(bytes).finally(() => file.close());
  } catch (error) {
    // Half an edge list would read as a smaller graph.
    await rm(path, { force: true });
    throw error;
  }
}

function toAttribute(text: string): string {
  return `"${text.replace(/[&<>"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
}

function* gexfLines({ labels, dialers, listeners, kinds }: Topology): Iterable<string> {
  const ids = labels.map(toAttribute);
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">';
  yield '  <graph mode="static" defaultedgetype="directed">';
  if (kinds) yield '    <attributes class="edge"><attribute id="kind" title="kind" type="string"/></attributes>';
  yield '    <nodes>';
  for (const id of ids) yield `      <node id=${id} label=${id}/>`;
  yield '    </nodes>';
  yield '    <edges>';
  for (const [link, dialer] of dialers.entries()) {
    const end = kinds
      ? `><attvalues><attvalue for="kind" value="${LINK_KINDS[kinds[link]]}"/></attvalues></edge>`
      : '/>';
    yield `      <edge id="${link}" source=${ids[dialer]} target=${ids[listeners[link]]}${end}`;
  }
  yield '    </edges>';
  yield '  </graph>';
  yield '</gexf>';
}

function* graphmlLines({ labels, dialers, listeners, kinds }: Topology): Iterable<string> {
  const ids = labels.map(toAttribute);
  yield '<?xml version="1.0" encoding="UTF-8"?>';
  yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">';
  if (kinds) yield '  <key id="kind" for="edge" attr.name="kind" attr.type="string"/>';
  yield '  <graph edgedefault="directed">';
  for (const id of ids) yield `    <node id=${id}/>`;
  for (const [link, dialer] of dialers.entries()) {
    const end = kinds ? `><data key="kind">${LINK_KINDS[kinds[link]]}</data></edge>` : '/>';
    yield `    <edge source=${ids[dialer]} target=${ids[listeners[link]]}${end}`;
  }
  yield '  </graph>';
  yield '</graphml>';
}

/** A row per link, then a row per isolated node. The number columns keep the order of the nodes. */
function* csvLines(topology: Topology): Iterable<string> {
  const ids = topology.labels.map(toCell);
  const { kinds } = topology;
  yield `source,target,source_number,target_number${kinds ? ',kind' : ''}`;
  for (const [link, dialer] of topology.dialers.entries()) {
    const listener = topology.listeners[link];
    yield `${ids[dialer]},${ids[listener]},${dialer},${listener}${kinds ? `,${LINK_KINDS[kinds[link]]}` : ''}`;
  }
  for (const [node, id] of ids.entries()) if (topology.degree(node) === 0) yield `${id},,${node},${kinds ? ',' : ''}`;
}
