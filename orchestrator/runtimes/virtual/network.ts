import type { Environment, Task } from '../../../node/core/environment.js';
import { RelayNode, type StartPolicy } from '../../../node/core/relay-node.js';
import { Neighbour } from '../../../node/core/tx-entry.js';
import { starterOf } from '../../../node/policy-file/program.js';
import { type Random, randomStream } from '../../../node/random/random.js';
import { type DelayLine, delayLineOf } from '../../../node/transports/latency.js';
import type { Link, Message } from '../../../node/wire/messages.js';
import { SUPERNODE } from '../../../supernode/observation.js';
import { Topology } from '../../../topologies/graph.js';
import { InfiniteTree } from '../../../topologies/infinite-tree.js';
import type { Churn } from '../../experiment/churn.js';
import { type RunnableExperiment, relays, SERVER, thetaOf } from '../../experiment/experiment.js';
import type { InvolvedNode, InvolvedNodes } from '../../experiment/involved-nodes.js';
import { NOBODY } from '../../experiment/trial.js';
import { RunError } from '../../support/errors.js';
import { VirtualClock } from './clock.js';

const MAX_INFINITE_LINKS = 3_000_000;

/** What the network tells the simulation that runs on it. */
export interface Watcher {
  sent(link: VirtualLink, message: Message): void;
  /**
   * `target` is absent for the supernode. A message that is `lost` found its link down.
   * Returns the message without transactions that are over, so that a straggler cannot start one again,
   * and without those that the target drops as a spy.
   */
  arrived(link: VirtualLink, target: VirtualNode | undefined, message: Message, lost: boolean): Message | undefined;
  received(node: number, txid: string, from: number, stem: boolean): void;
  logged(node: number, text: string): void;
}

/** One direction of an in-memory link. */
export class VirtualLink implements Link, Task<Message> {
  readonly from: number;
  readonly to: number;
  readonly inbound: boolean;
  /** The near node's handle on the far one. Absent while either is away. */
  peer: Neighbour | undefined = undefined;
  delay: DelayLine | undefined = undefined;
  readonly #network: VirtualNetwork;
  #target: VirtualNode | undefined = undefined;
  /** The far node's handle on the near one, as it was for the last message. */
  #sender: Neighbour | undefined = undefined;

  constructor(network: VirtualNetwork, from: number, to: number, inbound: boolean) {
    this.#network = network;
    this.from = from;
    this.to = to;
    this.inbound = inbound;
  }

  send(message: Message): void {
    const { clock, watcher, latencyRandom } = this.#network;
    watcher.sent(this, message);
    if (this.delay) clock.deliverAt(this.delay.arrivalMs(clock.now(), latencyRandom), this, message);
    else clock.deliverNow(this, message);
  }

  fire(message: Message): void {
    const network = this.#network;
    if (this.to === SUPERNODE) {
      network.watcher.arrived(this, undefined, message, false);
      return;
    }
    this.#target ??= network.node(this.to);
    const target = network.awake(this.#target);
    if (!this.#sender || Neighbour.slotOf(this.#sender) < 0) this.#sender = target.linkTo(this.from).peer;
    const sender = this.#sender;
    const current = network.watcher.arrived(this, target, message, !sender);
    if (sender && current) target.relay.receive(sender, current);
  }

  close(reason: string): void {
    throw new Error(`A node closed an in-memory link over ${reason}.`);
  }
}

/** The unchanged node, with the environment and links that virtual time gives it. */
export class VirtualNode implements Environment, InvolvedNode {
  readonly network: VirtualNetwork;
  readonly clock: VirtualClock;
  readonly id: number;
  readonly links: VirtualLink[] = [];
  readonly relay: RelayNode;
  /** The way in from the supernode, made by the first probe of a life. */
  probeLink: VirtualLink | undefined = undefined;
  random: Random;
  /** The life of the network in which this node was last started. */
  life = -1;
  listedIn: InvolvedNodes | undefined = undefined;

  constructor(network: VirtualNetwork, id: number, order: Random) {
    this.network = network;
    this.clock = network.clock;
    this.id = id;
    this.random = order;
    this.relay = new RelayNode(this, order);
  }

  linkTo(node: number): VirtualLink {
    return this.links.find(({ to }) => to === node) as VirtualLink;
  }

  onReceipt(txid: string, from: Link | undefined, stem: boolean): void {
    this.network.watcher.received(this.id, txid, from ? (from as VirtualLink).to : NOBODY, stem);
  }

  onLog(text: string): void {
    this.network.watcher.logged(this.id, text);
  }
}

/** Nodes that come to life when a message first reaches them, so that a spread costs only what it touches. */
export class VirtualNetwork {
  readonly clock = new VirtualClock();
  readonly watcher: Watcher;
  graph: Topology | InfiniteTree;
  churn: Churn | undefined;
  latencyRandom = randomStream(0);
  readonly #experiment: RunnableExperiment;
  readonly #policies: StartPolicy[];
  #nodes: (VirtualNode | undefined)[] = [];
  #random = randomStream(0);
  #life = 0;
  #infiniteLinks = 0;

  constructor(experiment: RunnableExperiment, watcher: Watcher) {
    this.#experiment = experiment;
    this.watcher = watcher;
    this.#policies = experiment.programs.map(starterOf);
    this.graph = experiment.population ? new Topology(experiment.population) : new InfiniteTree(0);
    this.#nodes = new Array(experiment.population?.roles.length ?? 0).fill(undefined);
  }

  /** Starts afresh at time 0. What follows depends on `name` and on nothing that went before. */
  restart(name: number | string, churn: Churn | undefined): void {
    const { relaySeed, infiniteDegree, latency } = this.#experiment.setup;
    this.#life++;
    this.clock.reset();
    this.churn = churn;
    this.#random = randomStream(relaySeed, 'relay', name);
    if (latency) this.latencyRandom = randomStream(relaySeed, 'latency', name);
    if (infiniteDegree !== undefined) {
      this.graph = new InfiniteTree(infiniteDegree);
      this.#infiniteLinks = 0;
    }
    // Absences reorder a node's peers, so nodes are only kept from life to life without them.
    if (infiniteDegree !== undefined) this.#nodes = [];
    else if (churn) this.#nodes.fill(undefined);
  }

  node(id: number): VirtualNode {
    return this.awake(this.#nodes[id] ?? this.#create(id));
  }

  /** Starts a node that is left from an earlier life. */
  awake(node: VirtualNode): VirtualNode {
    if (node.life !== this.#life) this.#start(node);
    return node;
  }

  /** Sends a message from the supernode, on the first of its links to a server. */
  probe(id: number, message: Message): void {
    const node = this.node(id);
    if (!node.probeLink) {
      const { setup, population } = this.#experiment;
      node.probeLink = new VirtualLink(this, SUPERNODE, id, false);
      node.probeLink.delay = setup.latency && delayLineOf(setup.latency, population?.regions, id, SUPERNODE);
    }
    node.probeLink.send(message);
  }

  /** Brings the links of a node that left or returned, and of its neighbours, up to date. */
  presenceChanged(id: number): void {
    const node = this.#nodes[id];
    if (node) for (const link of node.links) this.#sync(node, link);
    for (const neighbour of this.graph.neighbours(id)) {
      const other = this.#nodes[neighbour];
      if (other) this.#sync(other, other.linkTo(id));
    }
  }

  #start(node: VirtualNode): void {
    const { population, setup } = this.#experiment;
    node.life = this.#life;
    node.random = this.#random;
    node.probeLink = undefined;
    const { latency } = setup;
    if (latency)
      for (const link of node.links) link.delay = delayLineOf(latency, population?.regions, node.id, link.to);
    const policy = this.#policies[population?.policies[node.id] ?? 0];
    node.relay.start(policy, relays(population?.roles[node.id] ?? SERVER));
  }

  #create(id: number): VirtualNode {
    const { population, setup } = this.#experiment;
    const { graph } = this;
    const node = new VirtualNode(this, id, population ? randomStream(setup.relaySeed, 'order', id) : this.#random);
    if (graph instanceof Topology) {
      for (let arc = graph.offsets[id]; arc < graph.offsets[id + 1]; arc++) {
        node.links.push(new VirtualLink(this, node.id, graph.targets[arc], graph.outbound[arc] === 0));
      }
    } else this.#growTree(graph, node);
    for (let left = population?.spyLinks[id] ?? thetaOf(setup); left > 0; left--) {
      node.links.push(new VirtualLink(this, node.id, SUPERNODE, true));
    }
    for (const link of node.links) this.#sync(node, link);
    // Filling the gap keeps the array dense, and so fast.
    while (this.#nodes.length < id) this.#nodes.push(undefined);
    this.#nodes[id] = node;
    return node;
  }

  #growTree(tree: InfiniteTree, node: VirtualNode): void {
    this.#infiniteLinks += tree.regularDegree + thetaOf(this.#experiment.setup);
    if (this.#infiniteLinks > MAX_INFINITE_LINKS) {
      throw new RunError(
        `One spread on the infinite tree passed ${MAX_INFINITE_LINKS.toLocaleString('en')} links. ` +
          'It grows exponentially, so stop it sooner with --until, for example --until reports:101.',
      );
    }
    for (const to of tree.neighbours(node.id)) {
      const parent = to === tree.parent(node.id) ? this.#nodes[to] : undefined;
      node.links.push(
        new VirtualLink(this, node.id, to, parent ? !parent.linkTo(node.id).inbound : this.#random.chance(0.5)),
      );
    }
  }

  #sync({ relay }: VirtualNode, link: VirtualLink): void {
    const away = this.churn?.away;
    const up = !away || !(away[link.from] || (link.to !== SUPERNODE && away[link.to]));
    const { peer } = link;
    if (up) link.peer ??= relay.addPeer(link, link.inbound);
    else if (peer) {
      link.peer = undefined;
      relay.removePeer(peer);
    }
  }
}
