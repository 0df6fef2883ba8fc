import { closest, distance } from "fastest-levenshtein";

/** `; did you mean "x"?` if one of `words` is near enough to be what was meant, and otherwise nothing. */
export function didYouMean(word: string, words: readonly string[]): string {
  const nearest = closest(word, words);
  return distance(word, nearest) <= Math.max(2, word.length / 3) ? `; did you mean "${nearest}"?` : "";
}
