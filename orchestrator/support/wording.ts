// The readers of graphs may import no other folder, so the words that they share with the rest are written there.
export { counted, fileProblem, printable, quoted } from '../../topologies/wording.js';
