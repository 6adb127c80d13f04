import * as z from 'zod';

/** Whether real time kept up with the policy. Times are policy time. It is part of the run record's format. */
export const fidelitySchema = z.object({
  verdict: z.enum(['ok', 'distorted']),
  /** Whole sentences, with the fix. Empty when the verdict is `ok`. */
  reasons: z.array(z.string()),
  /** Absent in virtual time, where nothing is ever late. */
  measured: z
    .object({
      /** The mean time that the machine added to a hop, and the most that it may add. */
      hopMs: z.number(),
      toleranceMs: z.number(),
      timerLateness: z.object({ meanMs: z.number(), p99Ms: z.number() }),
      messageLag: z.object({ meanMs: z.number(), p99Ms: z.number() }),
      clockUncertaintyMs: z.number(),
    })
    .optional(),
});

/** What a run on sockets found out about itself. It is part of the run record's format. */
export const socketFactsSchema = z.object({
  /** The hosts, the supernode's shards and the orchestrator. */
  processes: z.number(),
  hosts: z.number(),
  supernodes: z.number(),
  /** Distinct clocks among the roles. */
  machines: z.number(),
  socketEnds: z.number(),
  /** From the start until every link had finished its handshake. */
  linksUpSeconds: z.number(),
  /** Policy seconds per wall second, on average. */
  speed: z.number(),
  /** Wall and CPU time from the first broadcast on. CPU time and memory are summed over all processes. */
  seconds: z.number(),
  cpuSeconds: z.number(),
  peakMemoryMiB: z.number(),
  fidelity: fidelitySchema,
});

export type Fidelity = z.infer<typeof fidelitySchema>;
export type SocketFacts = z.infer<typeof socketFactsSchema>;
