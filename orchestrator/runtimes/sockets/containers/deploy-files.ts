import { randomBytes } from 'node:crypto';
import { readdir, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { loadEstimators } from '../../../scenario/estimators.js';
import type { Scenario } from '../../../scenario/keys.js';
import { commandFor, shellWord } from '../../../scenario/keys.js';
import { prepare } from '../../../scenario/prepare.js';
import { InputError } from '../../../support/errors.js';
import { makeFolder } from '../../../support/files.js';
import type { Reporter } from '../../../support/reporter.js';
import { counted, fileProblem, printable } from '../../../support/wording.js';
import { placeRoles } from '../placement.js';
import { MANIFEST_FILE, type Manifest, README_FILE, TOKEN_FILE } from './attachment.js';
import { composeFile, filesFor } from './compose-file.js';
import { buildArguments, describeImage, type Image, writeContext } from './image.js';
import { checkBridge } from './limits.js';
import { type ContainerRuntime, newProjectName, type Project } from './project.js';

/** No engine is asked, since the files may be for another. This much is granted by nearly all. */
const FILE_LIMIT = 16_384;
const COMPOSE_FILE = 'compose.yaml';

/** Writes what it takes to start a scenario's containers by hand, and returns the steps for doing so. */
export async function writeDeployFiles(
  runtime: ContainerRuntime,
  directory: string,
  scenario: Scenario,
  reporter: Reporter,
): Promise<string> {
  const image = await describeImage(scenario.baseImage);
  const experiment = await prepare(scenario, reporter, await loadEstimators(scenario.estimator));
  const { roles } = placeRoles(experiment, { hosts: scenario.hosts }, FILE_LIMIT, reporter.notice);
  if (runtime === 'compose') checkBridge(roles);

  const project = { runtime, name: newProjectName(), image: image.tag };
  const manifest: Manifest = {
    runtime,
    project: project.name,
    image: image.tag,
    baseImage: image.base,
    fileLimit: FILE_LIMIT,
    roles: Object.fromEntries(roles.map((role) => [role.name, filesFor(role)])),
  };
  // The number of hosts would otherwise depend on the machine.
  const hosts = scenario.hosts ?? roles.filter(({ kind }) => kind === 'host').length;
  const out = scenario.out === undefined ? '' : ` --out ${shellWord(scenario.out)}`;
  const run = `${commandFor({ ...scenario, hosts })}${out} --attach ${shellWord(directory)}`;
  const steps = describeSteps(directory, project, image, run);

  try {
    makeFolder(directory);
    if ((await readdir(directory)).length > 0) throw new Error('it is not empty. Give --deploy-files a new folder');
    await writeContext(image, directory);
    await writeFile(join(directory, COMPOSE_FILE), composeFile(project, roles, { token: { file: TOKEN_FILE } }));
    await writeFile(join(directory, TOKEN_FILE), `EARSHOT_TOKEN=${randomBytes(24).toString('hex')}\n`, { mode: 0o600 });
    await writeFile(join(directory, MANIFEST_FILE), `${JSON.stringify(manifest, null, 2)}\n`);
    await writeFile(
      join(directory, README_FILE),
      `# An Earshot deployment\n\nThe commands are for the folder ${printable(resolve())}.\n\n${steps}\n`,
    );
  } catch (error) {
    throw new InputError(`Cannot write into ${printable(directory)}: ${fileProblem(error)}`);
  }
  return `Wrote the files for ${counted(roles.length, 'container')} into ${printable(directory)}.\n\n${steps}`;
}

function describeSteps(directory: string, { runtime, name }: Project, image: Image, run: string): string {
  const file = shellWord(join(directory, COMPOSE_FILE));
  const compose = `docker compose --project-name ${name} --file ${file}`;
  const swarm = runtime === 'swarm';
  const steps = [
    [
      swarm ? 'Build the image, on every machine of the Swarm:' : 'Build the image:',
      `docker ${buildArguments(image, directory).map(shellWord).join(' ')}`,
    ],
    [
      'Start the containers. They wait two minutes for the next step:',
      swarm ? `docker stack deploy --resolve-image never --compose-file ${file} ${name}` : `${compose} up --detach`,
    ],
    ['Run the experiment. It waits for the containers, which end with it:', run],
    ['Remove the containers:', swarm ? `docker stack rm ${name}` : `${compose} down`],
  ];
  return steps.map(([text, command], index) => `${index + 1}. ${text}\n\n       ${command}`).join('\n\n');
}
