// Sphinx's search, with the definition of the very term that was asked for at the top.

{
  const words = (text) => text.toLowerCase().replace(/['’]s\b/g, "").match(/[\p{L}\p{N}_]+/gu) ?? [];
  const singular = (word) => word.replace(/ies$/, "y").replace(/(ss)es$|(..[^s])s$/, "$1$2");
  const bare = (word) => word.normalize("NFD").replace(/\p{Mark}/gu, "");

  // "Ladder heights" finds "ladder height", and "Cramer" finds "Cramér".
  splitQuery = (query) => {
    const names = Object.values(Search._index.objects).flat().flatMap((object) => words(object[4]));
    const known = new Map(names.map((word) => [bare(word), word]));
    return words(query).map((word) => known.get(singular(word)) ?? known.get(word) ?? word);
  };

  Scorer.score = ([, title, , description, score]) => {
    if (!description?.startsWith("definition")) return score;
    const plain = (text) => words(text).map(bare).map(singular);
    const asked = plain(new URLSearchParams(location.search).get("q"));
    const term = plain(title);
    if (term.join() === asked.join()) return 200 + score;
    // Sphinx also matches in the middle of a word, and in the title of the term's chapter.
    const isInTerm = (word) => term.some((each) => each.startsWith(word));
    return asked.every(isInTerm) ? 15 + (score * asked.length) / term.length : 0;
  };
}

// An excerpt is fetched from its page, which a browser forbids among local files.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
