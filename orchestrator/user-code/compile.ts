import { parse } from 'acorn';
import { PolicyError } from '../../node/core/policy.js';
import { type CompiledPolicy, placeInSource } from '../../node/policy-file/script.js';
import { type Bundle, bundleFile, type FileKind } from './bundle.js';
import { instrument } from './instrument.js';
import { isStateless } from './stateless.js';

export interface PolicyFile extends Pick<Bundle, 'sha256' | 'files'> {
  readonly compiled: CompiledPolicy;
}

const POLICY_FILE: FileKind = {
  noun: 'policy',
  format: 'esm',
  error: (message) => new PolicyError(message),
  objectionToModule: (name) =>
    `Importing ${name} would make results differ between runtimes. ` +
    'Use node.random for chance, node.now() for the time, node.after to wait and node.log to print.',
};

/** Bundles a policy file with what it imports. None of its code runs: `loadPolicy` does that. */
export async function compilePolicyFile(path: string): Promise<PolicyFile> {
  const { code: bundled, sourceMap, sha256, files } = await bundleFile(path, POLICY_FILE);
  const refuseAt = (start: { line: number; column: number } | undefined, problem: string): never => {
    throw new PolicyError(`${placeInSource({ path, sourceMap }, start?.line, start?.column)}: ${problem}`);
  };
  let program: ReturnType<typeof parse>;
  try {
    program = parse(bundled, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  } catch (error) {
    const { loc, message } = error as SyntaxError & { loc?: { line: number; column: number } };
    return refuseAt(loc, message.replace(/ \(\d+:\d+\)$/, ''));
  }
  const code = instrument(bundled, program, (node, problem) => refuseAt(node.loc?.start, problem));
  return { compiled: { path, code, sourceMap, stateless: isStateless(program) }, sha256, files };
}
