import { readFileSync } from 'node:fs';

const MEMORY_GAP_MS = 2000;

export interface Usage {
  readonly cpuSeconds: number;
  readonly memoryMiB: number;
}

/** Every process maps the same Node binary. Only Linux says how much of the resident memory that is. */
function ownShare(): number {
  try {
    const [, resident, shared] = readFileSync('/proc/self/statm', 'latin1').split(' ').map(Number);
    return 1 - shared / resident;
  } catch {
    return 1;
  }
}

let memory = { mib: 0, atMs: Number.NEGATIVE_INFINITY };

export function usageOfThisProcess(): Usage {
  const { user, system } = process.cpuUsage();
  if (performance.now() > memory.atMs + MEMORY_GAP_MS) {
    memory = { mib: (ownShare() * process.memoryUsage.rss()) / 2 ** 20, atMs: performance.now() };
  }
  return { cpuSeconds: (user + system) / 1e6, memoryMiB: memory.mib };
}

function totalOf(roles: readonly Usage[], key: keyof Usage): number {
  return roles.reduce((total, usage) => total + usage[key], usageOfThisProcess()[key]);
}

/** What the roles and the orchestrator use together. */
export class Costs {
  cpuSeconds = 0;
  peakMemoryMiB = 0;
  #cpuBefore = 0;

  restart(roles: readonly Usage[]): void {
    this.#cpuBefore = totalOf(roles, 'cpuSeconds');
    this.update(roles);
  }

  update(roles: readonly Usage[]): void {
    this.cpuSeconds = totalOf(roles, 'cpuSeconds') - this.#cpuBefore;
    this.peakMemoryMiB = Math.max(this.peakMemoryMiB, totalOf(roles, 'memoryMiB'));
  }
}
