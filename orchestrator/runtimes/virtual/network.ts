import { CALL, type Environment } from '../../../node/core/environment.js';
import { Nodes, type StartPolicy } from '../../../node/core/nodes.js';
import { Audience, type Neighbour, NO_SLOT } from '../../../node/core/peer-table.js';
import { starterOf } from '../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../node/random/random.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import { linkDelayMs } from '../../../node/transports/latency.js';
import { announcementOf, type Message, type Transaction } from '../../../node/wire/messages.js';
import { asksFor, drawRecipient, PRIVATE_LINK_LIFETIME_MS } from '../../../node/wire/private-offer.js';
import type { Introduction } from '../../../supernode/adversaries/api.js';
import { ANONYMOUS, SUPERNODE } from '../../../supernode/observation.js';
import { adversaryOf } from '../../../supernode/profile.js';
import type { SupernodeLinks } from '../../../supernode/running.js';
import { Topology } from '../../../topologies/graph.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import type { Churn } from '../../experiment/churn.js';
import { leastDelayMs, type RunnableExperiment, relays, SERVER, thetaOf } from '../../experiment/experiment.js';
import { recipientsOf } from '../../experiment/recipients.js';
import { reconcilingPeers } from '../../experiment/reconciling.js';
import type { Moves } from '../../experiment/redials.js';
import { shortIdsBetween } from '../../experiment/short-ids.js';
import { NOBODY } from '../../experiment/trial.js';
import { RunError } from '../../support/errors.js';
import { VirtualClock } from './clock.js';
import { LinkEnds } from './link-ends.js';
import type { Receiver } from './message-queue.js';
import { MovedLinks, VACANT } from './moved-links.js';
import { type ShortLink, ShortLinks } from './short-links.js';

const MAX_INFINITE_LINKS = 3_000_000;
const FINE_CLOCK_MS = 2 ** 30;

/** What the network tells the simulation that runs on it. `from` and `to` may be the `SUPERNODE`, or `ANONYMOUS`. */
export interface Watcher {
  /** `slot` is that of a node `to`, and for the supernode the link's number. */
  sent(from: number, to: number, slot: number, message: Message): void;
  /**
   * A message that is `lost` found its link down.
   * Returns the message without transactions that are over, so that a straggler cannot start one again,
   * and without those that `to` holds back as a spy.
   */
  arrived(from: number, to: number, slot: number, message: Message, lost: boolean): Message | undefined;
  received(node: number, txid: string, from: number, stem: boolean): void;
  logged(node: number, text: string): void;
}

/**
 * Nodes on in-memory links. A node's slots are its neighbours in the graph's order, then the supernode's links, and
 * then spare ones for the links that senders redial.
 * It is given its peers and started when a message first reaches it, so that a spread costs only what it touches.
 */
export class VirtualNetwork implements Environment, Receiver {
  readonly clock = new VirtualClock(this);
  nodes = new Nodes(this);
  graph: Topology | InfiniteTree;
  churn: Churn | undefined;
  #ends = new LinkEnds();
  readonly #watcher: Watcher;
  readonly #experiment: RunnableExperiment;
  readonly #policies: StartPolicy[];
  #random = randomStream(0);
  #latencyRandom = randomStream(0);
  /** Per node, whether it has been given its peers. */
  #wired: Uint8Array;
  #started: number[] = [];
  /** Where peers come and go: per started node, the generator that shuffles its peers. */
  #orders = new Map<number, Random>();
  /** Where delays vary: per end of a link, when its last message arrives. The supernode's end counts down from -1. */
  #lastArrivalsMs: Map<number, number> | undefined;
  #infiniteLinks = 0;
  /** Per node that reconciles, with whom. */
  #reconciling: ReadonlyMap<number, readonly number[]>;
  /** Per end of such a link. */
  readonly #shortIds = new Map<number, (txid: string) => number>();
  readonly #recipients: readonly number[];
  readonly #shortLinks = new ShortLinks();
  /** Whether the policy or the adversary opens any. */
  readonly #hasShortLinks: boolean;
  #privateLinks = 0;
  readonly #hearsRefusals: boolean;
  readonly #furtherLinks: readonly Introduction[];
  readonly #leastDelayMs: number;
  /** Not where peers can leave, nor with a file, which could write to them. */
  readonly #sharesPeers: boolean;
  /** Per node. Both are absent where no link moves. */
  readonly #spareSlots: Int32Array | undefined;
  readonly #movedLinks: MovedLinks | undefined;

  constructor(experiment: RunnableExperiment, watcher: Watcher, spareSlots?: Int32Array) {
    const { population, programs } = experiment;
    this.#experiment = experiment;
    this.#watcher = watcher;
    this.#policies = programs.map(starterOf);
    this.graph = population ? new Topology(population) : new InfiniteTree(0);
    this.#wired = new Uint8Array(population?.roles.length ?? 0);
    this.#reconciling = reconcilingPeers(experiment);
    this.#recipients = recipientsOf(experiment);
    const { shortLinks, hearsRefusals, furtherLinks } = adversaryOf(experiment.setup);
    this.#furtherLinks = furtherLinks;
    this.#hasShortLinks = this.#recipients.length > 0 || shortLinks > 0;
    this.#hearsRefusals = hearsRefusals;
    this.#leastDelayMs = leastDelayMs(experiment.setup);
    this.#spareSlots = spareSlots;
    this.#sharesPeers =
      !experiment.setup.churn && !spareSlots && programs.every(({ source }) => typeof source === 'string');
    if (population) this.#layOut(this.graph as Topology, population.supernodeLinks);
    this.#movedLinks =
      spareSlots &&
      new MovedLinks(this.graph as Topology, this.#ends, {
        firstSpareSlot: (node) => this.#firstSpareSlot(node),
        changed: (node, slot) => {
          this.#shortIds.delete(this.#ends.idOf(node, slot));
          this.#sync(node, slot);
        },
      });
  }

  /** Starts afresh at time 0. What follows depends on `name` and on nothing that went before. */
  restart(name: number | string, churn: Churn | undefined): void {
    const { relaySeed, infiniteDegree, latency } = this.#experiment.setup;
    if (infiniteDegree === undefined) {
      for (const node of this.#started) this.nodes.stop(node);
      // Peers that come and go reorder a node's list, which otherwise is kept from trial to trial.
      const visited = this.#shortLinks.clear();
      for (const node of this.churn ? this.#started : visited) this.#unwire(node);
    } else {
      this.graph = new InfiniteTree(infiniteDegree);
      this.nodes = new Nodes(this);
      this.#ends = new LinkEnds();
      this.#infiniteLinks = 0;
    }
    this.#started = [];
    this.clock.reset();
    this.churn = churn;
    if (churn) this.#orders = new Map();
    this.#random = randomStream(relaySeed, 'relay', name);
    if (latency) this.#latencyRandom = randomStream(relaySeed, 'latency', name);
    if (latency && latency.kind !== 'fixed') this.#lastArrivalsMs = new Map();
    // They ask for sketches before they have heard of anything.
    for (const node of this.#reconciling.keys()) this.wake(node);
  }

  /** Starts the node, unless it is running. */
  wake(node: number): void {
    if (node >= this.nodes.size || !this.nodes.isRunning(node)) this.#start(node);
  }

  send(node: number, slot: number, message: Message): void {
    const ends = this.#ends;
    if (this.#isShort(node, slot)) this.#postOnShort(this.#shortLinks.inSlot(node, slot) as ShortLink, false, message);
    else this.#post(ends.idOf(node, slot), node, ends.far(node, slot), ends.farSlot(node, slot), message);
  }

  close(_node: number, _slot: number, reason: string): void {
    throw new RunError(`A node hung up over ${reason}, which the adversary must not send.`);
  }

  shortIdsOn(node: number, slot: number): ((txid: string) => number) | undefined {
    const fars = this.#reconciling.get(node);
    if (!fars || this.#isShort(node, slot)) return undefined;
    const far = this.#ends.far(node, slot);
    if (far === SUPERNODE && slot > this.graph.degree(node)) return undefined;
    const end = this.#ends.idOf(node, slot);
    if (!this.#shortIds.has(end) && fars.includes(far)) {
      this.#shortIds.set(end, shortIdsBetween(this.#experiment.setup.relaySeed, node, far));
    }
    return this.#shortIds.get(end);
  }

  dialPrivately(node: number, transaction: Transaction, onEnd: (isConfirmed: boolean) => void): boolean | undefined {
    if (this.#recipients.length === 0) return undefined;
    const recipient = drawRecipient(this.#recipients, node, this.churn?.away, this.#random);
    if (recipient === undefined) return false;
    const openedMs = this.clock.now();
    const link = this.#shortLinks.add({
      node: recipient,
      far: ANONYMOUS,
      number: this.#privateLinks++,
      openedMs,
      transaction,
      onEnd,
    });
    this.#seat(link, Audience.None);
    this.clock.schedule(openedMs + PRIVATE_LINK_LIFETIME_MS, CALL, () => this.#shortLinks.close(link, this.nodes), 0);
    this.#postOnShort(link, true, announcementOf(transaction.txid));
    return true;
  }

  /** What virtual time does for the supernode. A handshake takes no time unless it is held. */
  readonly supernode: SupernodeLinks = {
    clock: this.clock,
    open: (node, number, holdMs, { relay = true }, ready) => {
      if (this.churn?.away[node]) return;
      const link = this.#shortLinks.add({ node, far: SUPERNODE, number, openedMs: this.clock.now() });
      const finish = (): void => {
        if (!this.#shortLinks.at(node).includes(link)) return;
        this.#seat(link, relay ? Audience.Passing : Audience.None);
        ready();
      };
      this.clock.schedule(link.openedMs + holdMs, CALL, finish, 0);
    },
    send: (node, number, message) => {
      const short = this.isLasting(node, number) ? undefined : this.#shortLinks.find(node, SUPERNODE, number);
      const slot = this.isLasting(node, number) ? this.graph.degree(node) + number : short?.slot;
      if (slot === undefined || this.#isRefusedUnseen(node, slot, message)) return;
      this.wake(node);
      if (short) this.#postOnShort(short, true, message);
      else this.#post(-1 - this.#ends.idOf(node, slot), SUPERNODE, node, slot, message);
    },
    close: (node, number) => this.#shortLinks.close(this.#shortLinks.find(node, SUPERNODE, number), this.nodes),
  };

  /** Whether the supernode's link of this number lasts for the whole run. */
  isLasting(node: number, number: number): boolean {
    return !this.#hasShortLinks || number < (this.#experiment.population?.supernodeLinks[node] ?? 0);
  }

  /** `Infinity` for a link of the supernode that lasts. */
  ageMsOf(node: number, number: number): number {
    const link = this.isLasting(node, number) ? undefined : this.#shortLinks.find(node, SUPERNODE, number);
    return link ? toNanosecond(this.clock.now() - link.openedMs) : Number.POSITIVE_INFINITY;
  }

  deliver(from: number, to: number, slot: number, message: Message): void {
    if (slot < 0) {
      this.#deliverOnShort(from, to, -1 - slot, message);
      return;
    }
    if (to !== SUPERNODE) this.wake(to);
    const lost =
      to !== SUPERNODE &&
      ((this.churn !== undefined && !this.nodes.peers.peerIn(to, slot)) ||
        (this.#movedLinks !== undefined && this.#ends.far(to, slot) !== from));
    const current = this.#watcher.arrived(from, to, slot, message, lost);
    if (current && !lost && to !== SUPERNODE) this.nodes.receive(to, slot, current);
  }

  onReceipt(node: number, txid: string, from: number, stem: boolean): void {
    this.#watcher.received(
      node,
      txid,
      from === NO_SLOT || this.#isShort(node, from) ? NOBODY : this.#ends.far(node, from),
      stem,
    );
  }

  onLog(node: number, text: string): void {
    this.#watcher.logged(node, text);
  }

  /** Brings the links of a node that left or returned, and of its neighbours, up to date. */
  presenceChanged(node: number): void {
    const ends = this.#ends;
    for (const link of this.#shortLinks.at(node)) if (link.far === SUPERNODE) this.#shortLinks.close(link, this.nodes);
    for (let slot = 0; slot < this.#lastingSlots(node); slot++) this.#sync(node, slot);
    for (let slot = 0; slot < this.#lastingSlots(node); slot++)
      if (ends.far(node, slot) >= 0) this.#sync(ends.far(node, slot), ends.farSlot(node, slot));
  }

  /** Leads the links that senders have redialled to their new listeners, and all others to those of the graph. */
  relink(moves: Moves, reconciling: ReadonlyMap<number, readonly number[]>): void {
    this.#reconciling = reconciling;
    this.#movedLinks?.moveTo(moves);
    for (const node of reconciling.keys()) this.wake(node);
  }

  #seat(link: ShortLink, audience: Audience): void {
    const { nodes } = this;
    this.wake(link.node);
    let slot = this.#lastingSlots(link.node);
    while (slot < nodes.peers.slotsOf(link.node) && nodes.peers.peerIn(link.node, slot)) slot++;
    link.slot = slot;
    nodes.connect(link.node, slot, true, audience, this.#random);
  }

  /** Without latency a request need not be sent where it is sure to be refused, if nobody would hear of that. */
  #isRefusedUnseen(node: number, slot: number, message: Message): boolean {
    if (message.command !== 'getdata' || this.#hearsRefusals || this.#experiment.setup.latency) return false;
    for (const { txid } of message.items) if (this.nodes.mayServe(node, slot, txid)) return false;
    return true;
  }

  #deliverOnShort(from: number, to: number, number: number, message: Message): void {
    const link = to < 0 ? this.#shortLinks.find(from, to, number) : this.#shortLinks.find(to, from, number);
    const current = this.#watcher.arrived(from, to, to < 0 ? number : (link?.slot ?? NO_SLOT), message, !link);
    if (!link) return;
    if (current && to >= 0) this.nodes.receive(to, link.slot as number, current);
    else if (current && link.transaction && asksFor(link.transaction, current)) {
      this.#postOnShort(link, true, { command: 'tx', tx: link.transaction });
    }
    if (link.transaction && message.command === 'tx') this.#shortLinks.close(link, this.nodes, true);
  }

  /** All but those of short links. */
  #lastingSlots(node: number): number {
    return this.#firstSpareSlot(node) + (this.#spareSlots?.[node] ?? 0);
  }

  #firstSpareSlot(node: number): number {
    return this.graph.degree(node) + (this.#experiment.population?.supernodeLinks[node] ?? 0);
  }

  #isShort(node: number, slot: number): boolean {
    return this.#hasShortLinks && slot >= this.#lastingSlots(node);
  }

  #post(end: number, from: number, to: number, slot: number, message: Message): void {
    // A `notfound` that the adversary ignores matters only where delays vary: it can then hold up the next message.
    if (to === SUPERNODE && message.command === 'notfound' && !this.#lastArrivalsMs && !this.#hearsRefusals) return;
    this.#watcher.sent(from, to, slot, message);
    const dueMs = this.#arrivalMs(from, to, this.#lastArrivalsMs?.get(end) ?? 0);
    this.#lastArrivalsMs?.set(end, dueMs);
    this.clock.messages.add(dueMs, from, to, slot, message);
  }

  /** In place of a slot, the message bears the link's number, counted down from -1. */
  #postOnShort(link: ShortLink, toListener: boolean, message: Message): void {
    const [from, to, way] = toListener ? [link.far, link.node, 0] : [link.node, link.far, 1];
    this.#watcher.sent(from, to, link.number, message);
    link.lastArrivalsMs[way] = this.#arrivalMs(from, to, link.lastArrivalsMs[way]);
    this.clock.messages.add(link.lastArrivalsMs[way], from, to, -1 - link.number, message);
  }

  /** No message overtakes the last on its link. */
  #arrivalMs(from: number, to: number, lastMs: number): number {
    const { setup, population } = this.#experiment;
    const nowMs = this.clock.now();
    const delayMs = setup.latency ? linkDelayMs(setup.latency, population?.regions, from, to, this.#latencyRandom) : 0;
    // After some weeks the clock's numbers are too coarse to hold a nanosecond, so the least delay grows with them.
    const leastMs = this.#leastDelayMs * Math.ceil((nowMs + 1) / FINE_CLOCK_MS);
    return toNanosecond(Math.max(nowMs + Math.max(delayMs, leastMs), lastMs));
  }

  #layOut(graph: Topology, supernodeLinks: Int32Array): void {
    const ends = this.#ends;
    this.nodes.extendTo(graph.size);
    for (let node = 0; node < graph.size; node++) this.#reserve(node, graph.degree(node), supernodeLinks[node]);
    const used = new Int32Array(graph.size);
    for (let link = 0; link < graph.links; link++) {
      const dialler = graph.dialers[link];
      const listener = graph.listeners[link];
      ends.set(dialler, used[dialler], listener, used[listener]);
      ends.set(listener, used[listener]++, dialler, used[dialler]++);
    }
  }

  #reserve(node: number, degree: number, supernodeLinks: number): void {
    const slots = degree + supernodeLinks + (this.#spareSlots?.[node] ?? 0);
    this.nodes.peers.reserve(node, slots);
    this.#ends.reserve(node, slots);
    for (let slot = degree + supernodeLinks; slot < slots; slot++) this.#ends.set(node, slot, VACANT, 0);
    for (let slot = degree; slot < degree + supernodeLinks; slot++)
      this.#ends.set(node, slot, SUPERNODE, slot - degree);
  }

  #start(node: number): void {
    const { population } = this.#experiment;
    if (this.graph instanceof InfiniteTree) this.#wireOnTree(this.graph, node);
    else if (!this.#wired[node]) this.#wire(node);
    this.#started.push(node);
    const policy = this.#policies[population?.policies[node] ?? 0];
    this.nodes.start(node, policy, this.#random, relays(population?.roles[node] ?? SERVER));
  }

  #unwire(node: number): void {
    this.nodes.peers.removeAll(node);
    this.#wired[node] = 0;
  }

  #wire(node: number): void {
    const { peers } = this.nodes;
    const order = randomStream(this.#experiment.setup.relaySeed, 'order', node);
    const present: Neighbour[] = [];
    for (let slot = 0, slots = this.#lastingSlots(node); slot < slots; slot++) {
      if (!this.#isUp(node, slot)) continue;
      const peer = peers.seat(node, slot, this.#isInbound(node, slot), this.#audienceIn(node, slot), this.#sharesPeers);
      if (peers.takesAnnouncements(node, slot)) present.push(peer);
    }
    peers.list(node, present, order);
    if (this.churn || this.#movedLinks) this.#orders.set(node, order);
    this.#wired[node] = 1;
  }

  /** A node's first neighbour is its parent, which has been wired before it. */
  #wireOnTree(tree: InfiniteTree, node: number): void {
    const { peers } = this.nodes;
    const ends = this.#ends;
    this.#infiniteLinks += tree.regularDegree + thetaOf(this.#experiment.setup);
    if (this.#infiniteLinks > MAX_INFINITE_LINKS) {
      throw new RunError(
        `One spread on the infinite tree passed ${MAX_INFINITE_LINKS.toLocaleString('en')} links. ` +
          'It grows exponentially, so stop it sooner with --until, for example --until reports:101.',
      );
    }
    this.nodes.extendTo(node + 1);
    this.#reserve(node, tree.regularDegree, thetaOf(this.#experiment.setup));
    const seated = tree.neighbours(node).map((far, slot) => {
      const parent = far === tree.parent(node);
      const farSlot = parent ? tree.neighbours(far).indexOf(node) : 0;
      ends.set(node, slot, far, farSlot);
      const inbound = parent ? !peers.peerIn(far, farSlot)?.inbound : this.#random.chance(0.5);
      return peers.seat(node, slot, inbound, Audience.Lasting, this.#sharesPeers);
    });
    while (seated.length < peers.slotsOf(node))
      seated.push(peers.seat(node, seated.length, true, Audience.Lasting, this.#sharesPeers));
    peers.list(node, seated, this.#random);
  }

  #isInbound(node: number, slot: number): boolean {
    const graph = this.graph as Topology;
    return slot >= graph.degree(node) || graph.outbound[graph.offsets[node] + slot] === 0;
  }

  /** Of a link that lasts. */
  #audienceIn(node: number, slot: number): Audience {
    const further =
      slot < this.graph.degree(node) ? undefined : this.#furtherLinks.at(slot - this.#firstSpareSlot(node));
    return further?.relay === false ? Audience.None : Audience.Lasting;
  }

  #isUp(node: number, slot: number): boolean {
    const away = this.churn?.away;
    const far = this.#ends.far(node, slot);
    if (far === VACANT) return false;
    return !away || !(away[node] || (far !== SUPERNODE && away[far]));
  }

  #sync(node: number, slot: number): void {
    const order = this.#orders.get(node);
    const up = this.#isUp(node, slot);
    if (!order || up === (this.nodes.peers.peerIn(node, slot) !== undefined)) return;
    if (up) this.nodes.connect(node, slot, this.#isInbound(node, slot), this.#audienceIn(node, slot), order);
    else this.nodes.disconnect(node, slot);
  }
}
