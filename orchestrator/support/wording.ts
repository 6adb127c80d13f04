// The readers of graphs may import no other folder, so the words that they share with the rest are written there.
export { counted, fileProblem, printable, quoted } from '../../topologies/wording.js';

/** Such as "a, b and c", with each item once. */
export const listed = (items: readonly string[]): string => new Intl.ListFormat('en-GB').format(new Set(items));
