// seedrandom's index loads every generator and node:crypto. A host needs this one alone.
declare module 'seedrandom/lib/alea.js' {
  const generators: { alea(seed: string): () => number };
  export default generators;
}
