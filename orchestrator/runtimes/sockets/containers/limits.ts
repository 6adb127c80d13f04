import { InputError } from '../../../support/errors.js';
import type { RoleSpec } from '../launcher.js';
import { excerpt, type ProgramResult, tryDocker } from './docker.js';
import type { Engine } from './engine.js';
import type { Image } from './image.js';

/** What the engine and its kernel allow. */
export interface Limits {
  /** Open files in one container. */
  readonly files: number;
  /** ARP entries of all the machine's containers together. A rootless or nested engine does not show it. */
  readonly neighbours?: number;
  /** Whether the kernel is that of Docker Desktop's virtual machine, on which the user has no shell. */
  readonly desktop?: boolean;
}

/** Linux's default ceiling. */
const MOST_FILES = 2 ** 20;
const BRIDGE_PORTS = 1023;

const READ_LIMITS = `
const read = (path) => { try { return fs.readFileSync(path, 'utf8'); } catch { return ''; } };
JSON.stringify({
  node: process.versions.node,
  files: Number(/open files +\\S+ +(\\d+)/.exec(read('/proc/self/limits'))?.[1]) || ${MOST_FILES},
  neighbours: Number(read('/proc/sys/net/ipv4/neigh/default/gc_thresh3')) || undefined,
})`;

/** No command tells these, so short-lived containers find out. They also prove that the image works. */
export async function findLimits(image: Image, { OperatingSystem }: Engine): Promise<Limits> {
  const ask = (...flags: string[]): Promise<ProgramResult> =>
    tryDocker(['run', '--rm', ...flags, image.tag, '-p', READ_LIMITS]);
  // Only the machine's own network namespace shows the ARP limit. Not every engine lets a container join it.
  let usual = await ask('--network', 'host');
  if (!usual.ok) usual = await ask('--network', 'none');
  const fix = 'Give --base-image an image with Node 20 or later on its PATH.';
  if (!usual.ok) throw new InputError(`The engine cannot run node from ${image.base}. ${fix}${excerpt(usual.stderr)}`);
  const { node, files, neighbours } = JSON.parse(usual.stdout);
  if (Number.parseInt(node, 10) < 20) throw new InputError(`The base image ${image.base} has Node ${node}. ${fix}`);
  // An engine may grant more than it gives unasked.
  const raised =
    files >= MOST_FILES / 2 ? undefined : await ask('--network', 'none', '--ulimit', `nofile=${MOST_FILES}`);
  const desktop = OperatingSystem?.startsWith('Docker Desktop');
  return { files: raised?.ok ? MOST_FILES : Math.min(files, MOST_FILES), neighbours, desktop };
}

export function checkBridge(roles: readonly RoleSpec[]): void {
  if (roles.length < BRIDGE_PORTS) return;
  throw new InputError(
    `The run needs ${(roles.length + 1).toLocaleString('en-US')} containers on one machine, and a Docker network ` +
      'holds 1,023 there. Put several servers in each with a lower --hosts.',
  );
}

/** A full ARP table drops packets without an error, which would show up as links that fail or as delay. */
export function checkNeighbours(roles: readonly RoleSpec[], { neighbours, desktop }: Limits): void {
  // Each container knows its peers and the gateway, and the gateway knows each.
  const needed = roles.reduce((sum, role) => sum + role.peers + 2, 0);
  if (neighbours === undefined || needed <= neighbours) return;
  const enough = 2 ** Math.ceil(Math.log2(2 * needed));
  const setting = 'net.ipv4.neigh.default.gc_thresh';
  const sysctl = `sysctl -w ${setting}2=${enough / 2} ${setting}3=${enough}`;
  const where = desktop
    ? `in Docker Desktop's virtual machine, until it restarts: \`docker run --rm --privileged --network host alpine ${sysctl}\``
    : `on each machine that runs them: \`sudo ${sysctl}\``;
  const supernodes = roles.filter((role) => role.kind === 'supernode').length;
  const hosts = Math.max(1, Math.floor(Math.sqrt(neighbours)) - 2 - supernodes);
  throw new InputError(
    `The containers need up to ${needed.toLocaleString('en-US')} ARP entries on one machine, and its kernel allows ` +
      `${neighbours.toLocaleString('en-US')}. Use fewer containers with --hosts ${hosts}, or raise the limit ${where}.`,
  );
}
