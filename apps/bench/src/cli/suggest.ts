function pairsOf(word: string): Set<string> {
  const padded = ` ${word.toLowerCase()} `;
  return new Set(Array.from({ length: padded.length - 1 }, (_, at) => padded.slice(at, at + 2)));
}

/** Names the choice that shares most letter pairs with `word`, if one is close; otherwise all of them. */
export function suggest(word: string, choices: readonly string[]): string {
  const typed = pairsOf(word.slice(0, 100));
  const scores = choices.map((choice) => {
    const pairs = pairsOf(choice);
    return (2 * [...pairs].filter((pair) => typed.has(pair)).length) / (pairs.size + typed.size);
  });
  const best = Math.max(...scores);
  return best >= 0.4 ? `did you mean "${choices[scores.indexOf(best)]}"?` : `use one of ${choices.join(", ")}`;
}
