// The run's proteins, protein pairs, links and matches, and which of them pass the reader's filters.

const SHORTEST_PEPTIDE_SEARCH = 6; // a shorter word is more likely a gene than a sequence

/** The content of report/links/sections.py, with rows that point at one another. */
function readLinkData(content) {
  const proteins = unpackRows(content.proteins);
  const pairs = unpackRows(content.pairs);
  const links = unpackRows(content.links);
  const matches = unpackRows(content.matches);

  proteins.forEach((protein, index) => {
    protein.index = index;
    protein.searchText = `${protein.name} ${protein.label}`.toLowerCase();
    protein.links = [];
  });
  const pairKey = (item) => d3.sort([item.protein1.index, item.protein2.index]).join();
  for (const item of [...pairs, ...links]) {
    item.protein1 = proteins[item.protein1];
    item.protein2 = proteins[item.protein2];
  }
  const matchesByLink = d3.group(matches, (match) => match.key);
  for (const link of links) {
    link.matches = matchesByLink.get(link.key) ?? [];
    link.protein1.links.push(link);
    if (link.protein2 !== link.protein1) link.protein2.links.push(link);
  }
  const linksByPair = d3.group(links, pairKey);
  for (const pair of pairs) pair.links = linksByPair.get(pairKey(pair)) ?? [];
  return { ...content, proteins, pairs, links, matches };
}

/** `kept`, `gained`, `lost` or `rejected`; without rescoring, `accepted` or `rejected`. */
function statusAt(item, cut, rescored) {
  const passes = item.q !== null && item.q <= cut;
  if (!rescored) return passes ? "accepted" : "rejected";
  const passed = item.q_search !== null && item.q_search <= cut;
  if (passes) return passed ? "kept" : "gained";
  return passed ? "lost" : "rejected";
}

function holdsPeptide(link, word) {
  if (word.length < SHORTEST_PEPTIDE_SEARCH) return false;
  link.peptideText ??= link.matches
    .map((match) => `${match.peptide1} ${match.peptide2}`.replace(/[^A-Z ]/g, ""))
    .join(" ")
    .toLowerCase();
  return link.peptideText.includes(word);
}

/**
 * Set every item's status, and return the `pairs` and `links` that pass the filters.
 *
 * `filters` has the q-value `cut`, the search `words`, the `group` and the `status` to show.
 */
function applyFilters(data, { cut, words, group, status }) {
  for (const items of [data.pairs, data.links, data.matches]) {
    for (const item of items) item.status = statusAt(item, cut, data.rescored);
  }
  const wanted = status === "accepted" ? ["accepted", "kept", "gained"] : [status];
  const isFound = (item, links) =>
    words.every(
      (word) =>
        item.protein1.searchText.includes(word) ||
        item.protein2.searchText.includes(word) ||
        links.some((link) => holdsPeptide(link, word)),
    );
  const isOfGroup = (isSelf) => group === "all" || Boolean(isSelf) === (group === "self");
  return {
    pairs: data.pairs.filter(
      (pair) => isOfGroup(false) && wanted.includes(pair.status) && isFound(pair, pair.links),
    ),
    links: data.links.filter(
      (link) => isOfGroup(link.is_self) && wanted.includes(link.status) && isFound(link, [link]),
    ),
  };
}

function describePair(pair) {
  return `${pair.protein1.label} with ${pair.protein2.label}`;
}

function describeLink(link) {
  if (link.site1 === null && link.site2 === null && link.matches.length) {
    return `${link.matches[0].peptide1} with ${link.matches[0].peptide2}`;
  }
  return `${link.protein1.label} ${link.site1 ?? "?"} with ${link.protein2.label} ${link.site2 ?? "?"}`;
}

function describeStatus(item) {
  return `${item.status}, q-value ${formatPercent(item.q)}`;
}
