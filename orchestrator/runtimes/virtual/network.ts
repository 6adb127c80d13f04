import type { Environment } from '../../../node/core/environment.js';
import { Nodes, type StartPolicy } from '../../../node/core/nodes.js';
import { Audience, type Neighbour, NO_SLOT } from '../../../node/core/peer-table.js';
import { starterOf } from '../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../node/random/random.js';
import { toNanosecond } from '../../../node/time/timer-queue.js';
import { linkDelayMs } from '../../../node/transports/latency.js';
import { announcementOf, type Message, type Transaction } from '../../../node/wire/messages.js';
import { asksFor } from '../../../node/wire/private-offer.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import { Topology } from '../../../topologies/graph.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import type { Churn } from '../../experiment/churn.js';
import { type RunnableExperiment, relays, SERVER, thetaOf } from '../../experiment/experiment.js';
import { ANONYMOUS, drawRecipient, recipientsOf } from '../../experiment/recipients.js';
import { reconcilingPeers, shortIdsBetween } from '../../experiment/reconciling.js';
import { NOBODY } from '../../experiment/trial.js';
import { RunError } from '../../support/errors.js';
import { VirtualClock } from './clock.js';
import { LinkEnds } from './link-ends.js';
import type { Receiver } from './message-queue.js';
import { type PrivateLink, PrivateLinks } from './private-links.js';

const MAX_INFINITE_LINKS = 3_000_000;

/** What the network tells the simulation that runs on it. `from` and `to` may be the `SUPERNODE`, or `ANONYMOUS`. */
export interface Watcher {
  sent(from: number, to: number, message: Message): void;
  /**
   * `slot` is that of `to`. A message that is `lost` found its link down.
   * Returns the message without transactions that are over, so that a straggler cannot start one again,
   * and without those that `to` drops as a spy.
   */
  arrived(from: number, to: number, slot: number, message: Message, lost: boolean): Message | undefined;
  received(node: number, txid: string, from: number, stem: boolean): void;
  logged(node: number, text: string): void;
}

/**
 * Nodes on in-memory links. A node's slots are its neighbours in the graph's order, and then the supernode's links.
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
  /** Under churn: per started node, the generator that shuffles its peers. */
  #orders = new Map<number, Random>();
  /** Where delays vary: per end of a link, when its last message arrives. The supernode's end counts down from -1. */
  #lastArrivalsMs: Map<number, number> | undefined;
  #infiniteLinks = 0;
  /** Per node that reconciles, with whom. */
  readonly reconciling: ReadonlyMap<number, readonly number[]>;
  /** Per end of such a link. */
  readonly #shortIds = new Map<number, (txid: string) => number>();
  readonly #recipients: readonly number[];
  /** Only for a policy that opens them. */
  readonly #privateLinks: PrivateLinks | undefined;

  constructor(experiment: RunnableExperiment, watcher: Watcher) {
    const { population, programs } = experiment;
    this.#experiment = experiment;
    this.#watcher = watcher;
    this.#policies = programs.map(starterOf);
    this.graph = population ? new Topology(population) : new InfiniteTree(0);
    this.#wired = new Uint8Array(population?.roles.length ?? 0);
    this.reconciling = reconcilingPeers(experiment);
    this.#recipients = recipientsOf(experiment);
    if (this.#recipients.length > 0) this.#privateLinks = new PrivateLinks(this.nodes);
    if (population) this.#layOut(this.graph as Topology, population.supernodeLinks);
  }

  /** Starts afresh at time 0. What follows depends on `name` and on nothing that went before. */
  restart(name: number | string, churn: Churn | undefined): void {
    const { relaySeed, infiniteDegree, latency } = this.#experiment.setup;
    this.#privateLinks?.closeAll();
    if (infiniteDegree === undefined) for (const node of this.#started) this.#stop(node);
    else {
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
    for (const node of this.reconciling.keys()) this.wake(node);
  }

  /** Starts the node, unless it is running. */
  wake(node: number): void {
    if (node >= this.nodes.size || !this.nodes.isRunning(node)) this.#start(node);
  }

  send(node: number, slot: number, message: Message): void {
    const ends = this.#ends;
    if (this.#isPrivate(node, slot)) {
      this.#post(undefined, node, ANONYMOUS, this.#privateLinks?.inSlot(node, slot)?.id ?? 0, message);
    } else this.#post(ends.idOf(node, slot), node, ends.far(node, slot), ends.farSlot(node, slot), message);
  }

  close(_node: number, _slot: number, reason: string): void {
    throw new Error(`A node closed an in-memory link over ${reason}.`);
  }

  shortIdsOn(node: number, slot: number): ((txid: string) => number) | undefined {
    const fars = this.reconciling.get(node);
    if (!fars || slot > this.graph.degree(node) || this.#isPrivate(node, slot)) return undefined;
    const far = this.#ends.far(node, slot);
    const end = this.#ends.idOf(node, slot);
    if (!this.#shortIds.has(end) && fars.includes(far)) {
      this.#shortIds.set(end, shortIdsBetween(this.#experiment.setup.relaySeed, node, far));
    }
    return this.#shortIds.get(end);
  }

  dialPrivately(node: number, transaction: Transaction): boolean | undefined {
    if (!this.#privateLinks) return undefined;
    const recipient = drawRecipient(this.#recipients, node, this.churn?.away, this.#random);
    if (recipient === undefined) return false;
    this.wake(recipient);
    const link = this.#privateLinks.open(recipient, this.#lastingSlots(recipient), transaction, this.#random);
    this.#post(undefined, ANONYMOUS, recipient, link.id, announcementOf(transaction.txid));
    return true;
  }

  /** Sends a message from the supernode, on the first of its links to a server. */
  probe(node: number, message: Message): void {
    this.wake(node);
    this.#post(-1 - node, SUPERNODE, node, this.graph.degree(node), message);
  }

  deliver(from: number, to: number, slot: number, message: Message): void {
    if (from === ANONYMOUS || to === ANONYMOUS) {
      this.#deliverPrivately(from, to, this.#privateLinks?.numbered(slot), message);
      return;
    }
    if (to !== SUPERNODE) this.wake(to);
    const lost = this.churn !== undefined && to !== SUPERNODE && !this.nodes.peers.peerIn(to, slot);
    const current = this.#watcher.arrived(from, to, slot, message, lost);
    if (current && !lost && to !== SUPERNODE) this.nodes.receive(to, slot, current);
  }

  onReceipt(node: number, txid: string, from: number, stem: boolean): void {
    this.#watcher.received(
      node,
      txid,
      from === NO_SLOT || this.#isPrivate(node, from) ? NOBODY : this.#ends.far(node, from),
      stem,
    );
  }

  onLog(node: number, text: string): void {
    this.#watcher.logged(node, text);
  }

  /** Brings the links of a node that left or returned, and of its neighbours, up to date. */
  presenceChanged(node: number): void {
    const ends = this.#ends;
    for (let slot = 0; slot < this.#lastingSlots(node); slot++) this.#sync(node, slot);
    for (let slot = 0; slot < this.graph.degree(node); slot++)
      this.#sync(ends.far(node, slot), ends.farSlot(node, slot));
  }

  /** A message on a private link bears the link's number in place of a slot, which may have passed to another by now. */
  #deliverPrivately(from: number, to: number, link: PrivateLink | undefined, message: Message): void {
    const current = this.#watcher.arrived(from, to, link?.slot ?? NO_SLOT, message, !link);
    if (!link) return;
    if (current && to !== ANONYMOUS) this.nodes.receive(to, link.slot, current);
    else if (current && asksFor(link.transaction, current)) {
      this.#post(undefined, ANONYMOUS, from, link.id, { command: 'tx', tx: link.transaction });
    }
    if (message.command === 'tx') this.#privateLinks?.fire(link);
  }

  /** Those of the graph and the supernode. */
  #lastingSlots(node: number): number {
    return this.graph.degree(node) + (this.#experiment.population?.supernodeLinks[node] ?? 0);
  }

  #isPrivate(node: number, slot: number): boolean {
    return this.#privateLinks !== undefined && slot >= this.#lastingSlots(node);
  }

  /** A private link needs no `end`: its messages take turns. */
  #post(end: number | undefined, from: number, to: number, slot: number, message: Message): void {
    const { setup, population } = this.#experiment;
    // The supernode ignores a refusal, which matters only where it can hold up the next message.
    if (to === SUPERNODE && message.command === 'notfound' && !this.#lastArrivalsMs) return;
    this.#watcher.sent(from, to, message);
    let dueMs = this.clock.now();
    if (setup.latency) {
      dueMs += linkDelayMs(setup.latency, population?.regions, from, to, this.#latencyRandom);
      // No message overtakes another on its link.
      const lastMs = end === undefined ? undefined : this.#lastArrivalsMs?.get(end);
      dueMs = toNanosecond(Math.max(dueMs, lastMs ?? 0));
      if (end !== undefined) this.#lastArrivalsMs?.set(end, dueMs);
    }
    this.clock.messages.add(dueMs, from, to, slot, message);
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
    this.nodes.peers.reserve(node, degree + supernodeLinks);
    this.#ends.reserve(node, degree + supernodeLinks);
    for (let slot = degree; slot < degree + supernodeLinks; slot++) this.#ends.set(node, slot, SUPERNODE, NO_SLOT);
  }

  #start(node: number): void {
    const { population } = this.#experiment;
    if (this.graph instanceof InfiniteTree) this.#wireOnTree(this.graph, node);
    else if (!this.#wired[node]) this.#wire(node);
    this.#started.push(node);
    const policy = this.#policies[population?.policies[node] ?? 0];
    this.nodes.start(node, policy, this.#random, relays(population?.roles[node] ?? SERVER));
  }

  #stop(node: number): void {
    const { nodes } = this;
    nodes.stop(node);
    if (!this.churn) return;
    // Absences reorder a node's peers, so these are only kept from trial to trial without them.
    nodes.peers.removeAll(node);
    this.#wired[node] = 0;
  }

  #wire(node: number): void {
    const { peers } = this.nodes;
    const order = randomStream(this.#experiment.setup.relaySeed, 'order', node);
    const present: Neighbour[] = [];
    for (let slot = 0, slots = this.#lastingSlots(node); slot < slots; slot++) {
      if (this.#isUp(node, slot)) present.push(peers.seat(node, slot, this.#isInbound(node, slot)));
    }
    peers.list(node, present, order);
    if (this.churn) this.#orders.set(node, order);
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
      return peers.seat(node, slot, parent ? !peers.peerIn(far, farSlot)?.inbound : this.#random.chance(0.5));
    });
    while (seated.length < peers.slotsOf(node)) seated.push(peers.seat(node, seated.length, true));
    peers.list(node, seated, this.#random);
  }

  #isInbound(node: number, slot: number): boolean {
    const graph = this.graph as Topology;
    return slot >= graph.degree(node) || graph.outbound[graph.offsets[node] + slot] === 0;
  }

  #isUp(node: number, slot: number): boolean {
    const away = this.churn?.away;
    const far = this.#ends.far(node, slot);
    return !away || !(away[node] || (far !== SUPERNODE && away[far]));
  }

  #sync(node: number, slot: number): void {
    const order = this.#orders.get(node);
    const up = this.#isUp(node, slot);
    if (!order || up === (this.nodes.peers.peerIn(node, slot) !== undefined)) return;
    if (up) this.nodes.connect(node, slot, this.#isInbound(node, slot), Audience.Lasting, order);
    else this.nodes.disconnect(node, slot);
  }
}
