import { distance } from 'fastest-levenshtein';
import { ORDINARY, TopologyError } from '../graph.js';
import { quoted } from '../wording.js';
import { type GraphBuilder, located } from './builder.js';
import { field, isMapping, type Mapping, mentionsNode } from './fields.js';
import { linkKindOf, namesPeers } from './names.js';
import { adding, type ReadOptions } from './options.js';
import { parseYaml } from './yaml-text.js';

/** Bitcoin Core's two options that name a peer to dial. */
const DIAL_KEYS = ['addnode', 'connect'];
const CONFIG_KEYS = ['config', 'defaultconfig', 'baseconfig'];
const DIAL_IN_CONFIG = /(?<!\S)-?(?:\w+\.)?(?:addnode|connect)[ \t]*=[ \t]*(\S+)/gi;
/** Core closes these as soon as they have served, and sends no transaction on them. */
const SHORT_LIVED = ['addr-fetch', 'feeler'];
/** Warnet's keys that name nodes for another purpose than a Bitcoin link. */
const NO_LINKS = /^(ln|lnd|cln|eclair|plugins|services|namespace|image|podlabels|loadsnapshot|(full)?nameoverride)$/;
/** A Kubernetes service: NAME[.NAMESPACE[.svc[.cluster.local]]][:PORT]. */
const SERVICE = /^([^.:]+)(?:\.([^.:]+)(?:\.svc(?:\.cluster\.local\.?)?)?)?(?::\d+)?$/;

/**
 * Reads Warnet's `network.yaml`: a list of named nodes, each with the peers that it dials. Each node starts from
 * `defaults`, the text of `node-defaults.yaml`.
 */
export function readWarnet(
  text: string,
  defaults: string | undefined,
  options: ReadOptions,
  builder: GraphBuilder,
): void {
  const keys = [...DIAL_KEYS, ...(options.target === undefined ? [] : [options.target.toLowerCase()])];
  const once = ['nodes', 'name', 'addconnection', 'to', ...keys];
  const network = parseYaml(text, once);
  const listed = field(network, 'nodes');
  if (!isMapping(network) || !Array.isArray(listed)) {
    throw new TopologyError('it is YAML, but has no "nodes" list at the top. Use a network.yaml as Warnet writes it.');
  }
  if (field(network, 'links') ?? field(network, 'edges')) {
    throw new TopologyError('it lists links apart from nodes. Put them under "addnode", or save it as JSON.');
  }
  const shared = located(
    () => 'node-defaults.yaml',
    () => parseYaml(defaults ?? '', once),
  );
  const eachNode = (step: (name: string, node: Mapping) => void): void => {
    for (const [place, node] of listed.entries()) {
      located(
        () => `nodes[${place}]`,
        () => {
          const name = field(node, 'name');
          if (!isMapping(node) || typeof name !== 'string') throw new TopologyError('it has no "name". Give it one.');
          step(name, { ...(isMapping(shared) && shared), ...node });
        },
      );
    }
  };
  const reader = new NodeReader(new Set(keys), options.format === undefined, builder);
  eachNode((name) => builder.declare(name));
  eachNode((name, node) => reader.read(name, node));
  for (const [key, value] of Object.entries(network)) if (key.toLowerCase() !== 'nodes') reader.leaveOut(key, value);
  if (options.target !== undefined && !listed.some((node) => field(node, keys[keys.length - 1]))) {
    throw new TopologyError(`no node has the key ${quoted(options.target)}. Name the key that lists a node's peers.`);
  }
}

class NodeReader {
  readonly #dialKeys: Set<string>;
  /** Whether a key that may hold links is refused. */
  readonly #strict: boolean;
  readonly #builder: GraphBuilder;
  /** The one namespace in which the file's names have been qualified. */
  #namespace: string | undefined;

  constructor(dialKeys: Set<string>, strict: boolean, builder: GraphBuilder) {
    this.#dialKeys = dialKeys;
    this.#strict = strict;
    this.#builder = builder;
  }

  read(name: string, node: Mapping): void {
    const dial = (peer: string, kind = ORDINARY): void => this.#builder.edge(name, this.#resolve(peer), true, kind);
    const listed = [...this.#dialKeys].flatMap((key) => field(node, key) ?? []);
    if (!listed.every((peer) => typeof peer === 'string')) {
      throw new TopologyError('its peers are not all names. List one name a line under "addnode".');
    }
    for (const peer of listed) dial(peer);
    // To Bitcoin Core, connect=0 means "dial nobody".
    for (const [, peer] of configOf(node).matchAll(DIAL_IN_CONFIG)) if (peer !== '0') dial(peer);
    for (const connection of [field(node, 'addconnection') ?? []].flat()) {
      const peer = typeof connection === 'string' ? connection : field(connection, 'to');
      if (typeof peer !== 'string') throw new TopologyError('an entry of "addconnection" has no "to". Name its peer.');
      const type = String(field(connection, 'type') ?? 'outbound-full-relay');
      const kind = linkKindOf(type);
      if (kind !== undefined) dial(peer, kind);
      else if (SHORT_LIVED.includes(type)) this.#noteShortLived(type);
      else {
        throw new TopologyError(
          `${quoted(type)} is no type of link. Use outbound-full-relay, outbound-full-recon or block-relay-only.`,
        );
      }
    }
    for (const [key, value] of Object.entries(node)) {
      const plain = key.toLowerCase();
      if (plain === 'name' || plain === 'addconnection' || this.#dialKeys.has(plain)) continue;
      if (CONFIG_KEYS.includes(plain)) this.#builder.leaveOut(`other options in ${key}`);
      else this.leaveOut(key, value, name);
    }
  }

  /** Passes over a key of the network or of one node, unless it may hold links. */
  leaveOut(key: string, value: unknown, node?: string): void {
    const plain = key.toLowerCase();
    const meant = ['addnode', 'addconnection'].find((known) => distance(plain, known) <= 2);
    if (meant && meant !== plain) throw new TopologyError(`${quoted(key)} is not a key. Did you mean "${meant}"?`);
    const isPeer = (text: string): boolean => {
      const name = this.#builder.isDeclared(text) ? text : (SERVICE.exec(text)?.[1] ?? text);
      // A number is more likely a count or a port.
      return name !== node && this.#builder.isDeclared(name) && (typeof value === 'object' || !/^\d+$/.test(name));
    };
    const listsPeers = namesPeers(key) && typeof value === 'object' && Object.keys(value ?? {}).length > 0;
    // Nodes take such a mapping in through an alias.
    const template = node === undefined && DIAL_KEYS.some((dialKey) => field(value, dialKey));
    if (this.#strict && !template && !NO_LINKS.test(plain) && (listsPeers || mentionsNode(value, isPeer))) {
      const fix =
        node === undefined
          ? 'Put links under each node\'s "addnode".'
          : `If it lists peers, ${adding(`target=${key}`)}.`;
      throw new TopologyError(
        `${quoted(key)} is not a key of Warnet's, and may hold links. ${fix} To leave it out, ${adding('format=warnet')}.`,
      );
    }
    this.#builder.leaveOut(node === undefined ? key : `${key} of nodes`);
  }

  #noteShortLived(type: string): void {
    const what = `${type} connections`;
    if (!this.#builder.leftOut.has(what)) this.#builder.notices.push(`left out ${what}, which carry no transactions.`);
    this.#builder.leaveOut(what);
  }

  /** The node that an address stands for. It is only matched against the file's names, and never looked up. */
  #resolve(peer: string): string {
    const builder = this.#builder;
    const host = [peer, peer.replace(/:\d+$/, '')].find((name) => builder.isDeclared(name));
    if (host !== undefined) return host;
    const [, name = peer.split('.')[0], namespace] = SERVICE.exec(peer) ?? [];
    if (!builder.isDeclared(name))
      return namespace && SERVICE.test(peer) ? `${name}.${namespace}` : peer.replace(/:\d+$/, '');
    this.#namespace ??= namespace;
    if (namespace !== undefined && namespace === this.#namespace) return name;
    throw new TopologyError(
      `${quoted(peer)} may be this file's ${quoted(name)}, or a node elsewhere. Write the bare name, or list it as a node.`,
    );
  }
}

/** A node's bitcoin.conf, without its comments. */
function configOf(node: Mapping): string {
  const lines = CONFIG_KEYS.flatMap((key) => field(node, key) ?? []);
  if (!lines.every((line) => typeof line === 'string')) {
    throw new TopologyError('its "config" is not text. Write it as the lines of a bitcoin.conf.');
  }
  return lines.join('\n').replace(/#.*/g, '');
}
