import { type Usage, usageOfThisProcess } from '../roles/usage.js';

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
