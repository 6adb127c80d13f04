import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, RunError } from '../../../support/errors.js';
import { docker, excerpt, lines, tryDocker } from './docker.js';
import { ofProject, type Project } from './project.js';

const REMOVAL_MS = 90_000;
/** A machine that is down never confirms that its tasks have gone. */
const TASK_REMOVAL_MS = 30_000;
const RETRY_MS = 300;

/** Removes a run's services, containers and network. The image stays, for the next run. */
export async function removeProject(project: Project): Promise<void> {
  const filter = ofProject(project);
  try {
    if (project.runtime === 'swarm') await removeServices(project);
    await removeAll(['ps', '--all', ...filter], ['rm', '--force', '--volumes']);
    await removeAll(['network', 'ls', ...filter], ['network', 'rm']);
  } catch (error) {
    const fix =
      project.runtime === 'swarm'
        ? `docker stack rm ${project.name}`
        : `docker rm -f $(docker ps -aq ${filter.join(' ')}); docker network rm ${project.name}`;
    throw new RunError(`The run's containers could not be removed. Remove them with \`${fix}\`. ${messageOf(error)}`);
  }
}

async function removeServices({ name }: Project): Promise<void> {
  await removeAll(['service', 'ls', '--filter', `label=com.docker.stack.namespace=${name}`], ['service', 'rm']);
  const deadline = performance.now() + TASK_REMOVAL_MS;
  // The command fails once the stack has no tasks.
  while ((await tryDocker(['stack', 'ps', '--quiet', name])).ok && performance.now() < deadline) await sleep(RETRY_MS);
}

/** Removes what `list` finds until it finds nothing: an engine refuses while something is in use or on its way out. */
async function removeAll(list: readonly string[], remove: readonly string[]): Promise<void> {
  const deadline = performance.now() + REMOVAL_MS;
  for (let round = 0, refusal = ''; ; round++) {
    const ids = lines(await docker([...list, '--quiet']));
    if (ids.length === 0) return;
    if (performance.now() > deadline) {
      throw new RunError(`\`docker ${remove.join(' ')}\` keeps failing.${excerpt(refusal)}`);
    }
    if (round > 0) await sleep(RETRY_MS);
    refusal = (await tryDocker([...remove, ...ids])).stderr;
  }
}
