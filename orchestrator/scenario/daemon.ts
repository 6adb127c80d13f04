/** Whether a policy's spec names a real daemon, as `daemon:path=FILE[,conf=FILE]` does. */
export function isDaemonSpec(spec: string): boolean {
  return /^\s*daemon\s*(:|$)/i.test(spec);
}
