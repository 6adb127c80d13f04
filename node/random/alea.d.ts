// seedrandom's index loads every generator and node:crypto. A host needs this one alone.
declare module 'seedrandom/lib/alea.js' {
  export default function alea(seed: string): () => number;
}
