import { readFileSync } from 'node:fs';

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

export function usageOfThisProcess(): Usage {
  const { user, system } = process.cpuUsage();
  return { cpuSeconds: (user + system) / 1e6, memoryMiB: (ownShare() * process.memoryUsage.rss()) / 2 ** 20 };
}
