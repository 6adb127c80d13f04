import { excerpt } from './docker.js';

/** A role's container that has ended, or could not start. */
export interface Death {
  /** The container or the Swarm's task. */
  readonly id: string;
  readonly role: string;
  /** By the engine's clock. */
  readonly at: string;
  readonly exitCode?: number;
  /** A Swarm does not tell. */
  readonly outOfMemory?: boolean;
  /** The engine's own words. */
  readonly error?: string;
  /** On a Swarm, where it ran. */
  readonly machine?: string;
}

const SIGKILLED = 137;
const MORE_MEMORY = 'Give the engine more memory (in Docker Desktop: Settings, Resources), or lower --theta or --rate.';

/** When one role fails the others may follow it, so the cause is the first that did not end well. */
export function firstCause(deaths: readonly Death[]): Death | undefined {
  const inOrder = deaths.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at));
  return inOrder.find((death) => death.exitCode !== 0) ?? inOrder[0];
}

/** The cause and the fix. `connected` says whether all roles had reached the orchestrator. */
export function explainDeath(death: Death, image: string, output: string, connected: boolean): string {
  const { role, machine, exitCode, outOfMemory, error = '' } = death;
  const container = `The container of ${role}${machine ? ` on ${machine}` : ''}`;
  if (/no such image/i.test(error)) {
    return (
      `The machine ${machine} lacks the image ${image}. Copy it to every machine of the Swarm, and run again: ` +
      `\`docker save ${image} | ssh MACHINE docker load\`.`
    );
  }
  if (/rlimit/i.test(error)) {
    return `${container} may not open as many files as it needs. Raise LimitNOFILE for that engine and its containerd, or raise --hosts.`;
  }
  if (/exec format error/i.test(error + output)) {
    return `${container} has an image for another processor. Build ${image} on that machine, from the files that --deploy-files writes.`;
  }
  if (outOfMemory) return `${container} ran out of memory and was killed. ${MORE_MEMORY}`;
  if (/heap out of memory/.test(output)) {
    return `${container} filled Node's heap. Spread the servers with a higher --hosts, or lower --rate.`;
  }
  if (exitCode === SIGKILLED) {
    return outOfMemory === false
      ? `${container} was stopped or killed from outside. Run again, and leave the run's containers alone.`
      : `${container} was killed, by hand or for lack of memory (\`dmesg\` on that machine tells). If memory, add machines, or lower --theta or --rate.`;
  }
  if (exitCode === undefined && error === '') {
    return `${container} was given up by the Swarm: the machine was drained, went down, or was too busy to send its heartbeat. Check \`docker node ls\` and its load, and run again.`;
  }
  if (exitCode === undefined) {
    return `${container} could not run. Check that \`docker node ls\` shows the machine as Ready and Active.${excerpt(error)}`;
  }
  const fix =
    machine && !connected
      ? 'If it could not reach control, open 7946/tcp, 7946/udp and 4789/udp between the machines.'
      : 'Mend what it reports, and run again.';
  return `${container} exited with code ${exitCode}. ${fix}${excerpt(output || error)}`;
}
