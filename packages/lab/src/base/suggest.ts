import { closest, distance } from "fastest-levenshtein";

/** Names the choice that `word` is most likely a slip for, if one is close; otherwise all of them. */
export function suggest(word: string, choices: readonly string[]): string {
  const typed = word.slice(0, 100);
  const nearest = closest(typed, choices);
  const isClose = distance(typed, nearest) <= Math.max(2, typed.length / 2);
  return isClose ? `did you mean "${nearest}"?` : `use one of ${choices.join(", ")}`;
}
