// What the names of columns and keys say about their contents.
import { BLOCK_RELAY_ONLY, ORDINARY, RECONCILE } from '../graph.js';

const NODE = '(?:node|vertex|peer|host|id|name|label|pub|key|addr|address|ip|user|index|idx)';
const SOURCE = new RegExp(`^${NODE}?(source|src|from|dialer|dialler|origin|sender)${NODE}{0,2}$`);
const TARGET = new RegExp(`^${NODE}?(target|tgt|dst|dest|destination|to|listener|receiver)${NODE}{0,2}$`);
/** Pairs that name two ends and no direction, as in node1_pub and node2_pub. */
const SIDES = ['1 2', 'a b', 'u v', 'i j', 'left right', 'start end', 'parent child', 'head tail'].map((pair) =>
  pair.split(' '),
);
const NODE_WORDS = new RegExp(`^${NODE}+$`);
const PEERS =
  /^(out(bound|going)?|in(bound|coming)?)?(peer|neighbou?r|target|link|edge|connection|friend|successor|adj(acen(t|cy))?|dial|conn)(s|list|ids|nodes)?\d*$|^(out|in)bound$|^(connect|link)(s|ed)?to$/;

export function plainName(name: string): string {
  return name.toLowerCase().replace(/[\s_:.-]/g, '');
}

export function namesAnEnd(name: string): boolean {
  return SOURCE.test(plainName(name)) || TARGET.test(plainName(name));
}

export function namesPeers(name: string): boolean {
  return PEERS.test(plainName(name));
}

export interface Ends {
  source: number;
  target: number;
  /** Whether the names say who dials. */
  directed: boolean;
}

/** The places of the two names that stand for a link's ends, if just one pair does. */
export function findEnds(given: readonly string[]): Ends | undefined {
  const names = given.map(plainName);
  const [source, target] = [SOURCE, TARGET].map((pattern) => {
    const matches = names.filter((name) => pattern.test(name));
    // Of "source_name" and "source", the bare word is the end.
    return names.indexOf(matches.sort((one, other) => one.length - other.length)[0]);
  });
  if (source >= 0 && target >= 0) return { source, target, directed: true };
  const pairs = names.flatMap((name, first) =>
    SIDES.flatMap(([one, other]) => {
      const places = name.length > 40 ? [] : [...name.matchAll(new RegExp(one, 'g'))].map(({ index }) => index);
      return places.flatMap((at) => {
        const [before, after] = [name.slice(0, at), name.slice(at + one.length)];
        const second = names.indexOf(before + other + after);
        // peer1, peer2 and peer3 are a node's peers, and so are peer1 and peer2 after its name.
        const series = names.includes(`${before}3${after}`) || (first > 0 && before === 'peer');
        return second >= 0 && !series && NODE_WORDS.test(before + after) ? { source: first, target: second } : [];
      });
    }),
  );
  return pairs.length === 1 ? { ...pairs[0], directed: false } : undefined;
}

export function namesLinkKind(name: string): boolean {
  return /^(link|edge|connection|conn)?(kind|type)$/.test(plainName(name));
}

/** The kind of link that one of our words or Bitcoin Core's stands for. */
export function linkKindOf(word: unknown): number | undefined {
  const plain = typeof word === 'string' ? plainName(word) : '';
  if (/^(ordinary|manual|(outbound)?fullrelay)$/.test(plain)) return ORDINARY;
  if (/^(reconcile|(outbound)?fullrecon(ciliation)?)$/.test(plain)) return RECONCILE;
  return /^block(relay(only)?|only)$/.test(plain) ? BLOCK_RELAY_ONLY : undefined;
}
