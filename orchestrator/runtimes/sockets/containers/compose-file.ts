import { createHash } from 'node:crypto';
import { stringify } from 'yaml';
import type { RoleSpec } from '../launcher.js';
import { gatewayName, type Project, ROLE_LABEL, RUN_LABEL } from './project.js';
import { GATEWAY_PORT } from './tunnel.js';

export interface FileOptions {
  /** The token itself, or the name of a file beside this one that sets `EARSHOT_TOKEN`. */
  readonly token: string | { readonly file: string };
  /** The id of each role's Swarm node. Without it the Swarm chooses. */
  readonly placement?: ReadonlyMap<RoleSpec, string>;
}

/** The container's open-file limit. */
export function filesFor(role: RoleSpec): number {
  return Math.max(role.files, 1024);
}

export function composeFile(project: Project, roles: readonly RoleSpec[], options: FileOptions): string {
  const swarm = project.runtime === 'swarm';
  const subnet = swarm ? overlaySubnet(project.name, roles.length) : undefined;
  const network = {
    name: project.name,
    internal: true,
    labels: { [RUN_LABEL]: project.name },
    // The gateway is a plain container, which an overlay admits only when attachable.
    ...(swarm && { driver: 'overlay', attachable: true }),
    ...(subnet && { ipam: { config: [{ subnet }] } }),
  };
  const file = {
    // Older `docker stack` needs a version, and newer Compose complains of one.
    ...(swarm && { version: '3.8' }),
    services: Object.fromEntries(roles.map((role) => [role.name, service(project, role, options)])),
    networks: { default: network },
  };
  return stringify(file, { version: '1.1', directives: false });
}

function service(project: Project, role: RoleSpec, { token, placement }: FileOptions): object {
  const files = filesFor(role);
  const node = placement?.get(role);
  const deploy = {
    endpoint_mode: 'dnsrr',
    restart_policy: { condition: 'none' },
    ...(node && { placement: { constraints: [`node.id == ${node}`] } }),
  };
  return {
    image: project.image,
    environment: {
      EARSHOT_ROLE: role.name,
      EARSHOT_CONTROL: `ws://${gatewayName(project)}:${GATEWAY_PORT}`,
      EARSHOT_LISTEN: 'network',
      ...(typeof token === 'string' && { EARSHOT_TOKEN: token }),
    },
    ...(typeof token !== 'string' && { env_file: [token.file] }),
    labels: { [RUN_LABEL]: project.name, [ROLE_LABEL]: role.name },
    ulimits: { nofile: { soft: files, hard: files } },
    // Until the gateway is up, a look-up of its name must fail at once, and not go to the outside's resolver.
    dns: ['127.0.0.1'],
    read_only: true,
    cap_drop: ['ALL'],
    ...(project.runtime === 'swarm' ? { deploy } : { security_opt: ['no-new-privileges:true'] }),
  };
}

/**
 * Nothing while the Swarm's own choice, a /24, is enough. Each machine takes an address too, so a role may cost two.
 * The project's name picks a block in 10.128.0.0/9, far from where the Swarm hands out its own.
 */
export function overlaySubnet(projectName: string, roles: number): string | undefined {
  const bits = Math.ceil(Math.log2(2 * roles + 8));
  if (bits <= 8) return undefined;
  const offset = createHash('sha256').update(projectName).digest().readUInt32BE() % 2 ** 23;
  const start = 2 ** 23 + offset - (offset % 2 ** bits);
  return `10.${start >> 16}.${(start >> 8) & 255}.0/${32 - bits}`;
}
