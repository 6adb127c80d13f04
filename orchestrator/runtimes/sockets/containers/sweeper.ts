// Waits beside a run, which ends it after removing its own containers. If its input closes first, the orchestrator
// was killed, and this removes them instead.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Project } from './project.js';
import { removeProject } from './removal.js';

/** A command that was starting containers outlives the orchestrator, and may add some after a sweep. */
const PAUSES_MS = [0, 3000, 15_000];

const project: Project = JSON.parse(process.argv[2]);
await once(process.stdin.resume(), 'close');
for (const pauseMs of PAUSES_MS) {
  await sleep(pauseMs);
  await removeProject(project).catch(() => {});
}
