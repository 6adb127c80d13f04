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
