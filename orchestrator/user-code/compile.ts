import { parse } from 'acorn';
import { PolicyError } from '../../node/core/policy.js';
import { type CompiledFile, POLICY_DIALECT, placeInSource } from '../../node/policy-file/script.js';
import { ADVERSARY_DIALECT } from './adversary-guards.js';
import { type Bundle, bundleFile, type FileKind } from './bundle.js';
import { functionBodyOf } from './function-body.js';
import { isStateless } from './stateless.js';

export interface UserFile extends Pick<Bundle, 'sha256' | 'files'> {
  readonly compiled: CompiledFile;
}

const DIALECTS = { policy: POLICY_DIALECT, adversary: ADVERSARY_DIALECT };

/** Bundles a policy's or an adversary's file with what it imports. None of its code runs. */
export async function compileFile(path: string, noun: keyof typeof DIALECTS = 'policy'): Promise<UserFile> {
  const { api, reword } = DIALECTS[noun];
  const kind: FileKind = {
    noun,
    format: 'esm',
    error: (message) => new PolicyError(message),
    objectionToModule: (name) =>
      reword(
        `Importing ${name} would make results differ between runtimes. ` +
          'Use node.random for chance, node.now() for the time, node.after to wait and node.log to print.',
      ),
  };
  const { code: bundled, sourceMap, sha256, files } = await bundleFile(path, kind);
  const refuseAt = (start: { line: number; column: number } | undefined, problem: string): never => {
    throw new PolicyError(`${placeInSource({ path, sourceMap }, start?.line, start?.column)}: ${reword(problem)}`);
  };
  let program: ReturnType<typeof parse>;
  try {
    program = parse(bundled, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  } catch (error) {
    const { loc, message } = error as SyntaxError & { loc?: { line: number; column: number } };
    return refuseAt(loc, message.replace(/ \(\d+:\d+\)$/, ''));
  }
  const code = functionBodyOf(bundled, program, api, (node, problem) => refuseAt(node.loc?.start, problem));
  return { compiled: { path, code, sourceMap, stateless: isStateless(program) }, sha256, files };
}
