import { distance } from 'fastest-levenshtein';

/** The known word that `word` is most likely a slip for, if any is near. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.toLowerCase().slice(0, 100);
  const cost = (candidate: string): number => distance(typed, candidate.toLowerCase());
  const [best] = known.toSorted((a, b) => cost(a) - cost(b));
  if (best !== undefined && cost(best) <= Math.max(Math.min(2, best.length - 1), best.length / 3)) return best;
  const extended = known.filter((candidate) => typed.length > 2 && candidate.toLowerCase().startsWith(typed));
  return extended.length === 1 ? extended[0] : undefined;
}

/** A sentence to follow "There is no such name." */
export function suggestion(word: string, known: readonly string[]): string {
  const meant = nearest(word, known);
  return meant ? `Did you mean ${meant}?` : `Use one of: ${known.join(', ')}.`;
}
