import { parentPort, workerData } from 'node:worker_threads';
import { Topology } from '../../topologies/graph.js';
import { isForest } from '../../topologies/measures.js';
import { forceLayout } from './force-layout.js';
import { treeLayout } from './tree-layout.js';

const topology = new Topology(workerData);
const isTree = topology.links === topology.size - 1 && isForest(topology);
parentPort?.postMessage(isTree ? treeLayout(topology) : forceLayout(topology));
