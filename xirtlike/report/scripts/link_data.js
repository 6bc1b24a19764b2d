// The run's proteins, protein pairs, links and matches, and which of them pass the reader's filters.

const PEPTIDE_WORD = /^[a-z]{6,}$/; // a shorter word is more likely a gene than a sequence

/** A lysate has tens of thousands of matches, so they stay packed until their link is looked at. */
class MatchStore {
  constructor(columns) {
    this.columns = columns;
    const keys = this.values("key");
    this.rowsByLink = d3.group(d3.range(keys.length), (row) => keys[row]);
  }

  /** The numbers in one column; undefined if there is no such column. */
  values(name) {
    return this.columns.find((column) => column.name === name)?.values;
  }

  /** The best first. */
  of(link) {
    link.matches ??= (this.rowsByLink.get(link.key) ?? []).map((row) => unpackRow(this.columns, row));
    return link.matches;
  }
}

/** The content of report/links/sections.py, with rows that point at one another. */
function readLinkData(content) {
  const proteins = unpackRows(content.proteins);
  const pairs = unpackRows(content.pairs);
  const links = unpackRows(content.links);

  proteins.forEach((protein, index) => {
    protein.index = index;
    protein.fullName = `${protein.name} ${protein.description}`.trim();
    protein.searchText = `${protein.label} ${protein.fullName}`.toLowerCase();
    protein.links = [];
  });
  const pairKey = ({ protein1, protein2 }) =>
    Math.min(protein1.index, protein2.index) * proteins.length + Math.max(protein1.index, protein2.index);
  for (const item of [...pairs, ...links]) {
    item.protein1 = proteins[item.protein1];
    item.protein2 = proteins[item.protein2];
  }
  for (const link of links) {
    link.protein1.links.push(link);
    if (link.protein2 !== link.protein1) link.protein2.links.push(link);
  }
  const linksByPair = d3.group(links, pairKey);
  for (const pair of pairs) {
    pair.links = linksByPair.get(pairKey(pair)) ?? [];
    pair.links.filter((link) => link.protein1 !== pair.protein1).forEach(swapEnds);
  }
  links.filter((link) => link.protein1 === link.protein2 && link.site1 > link.site2).forEach(swapEnds);
  return { ...content, proteins, pairs, links, matches: new MatchStore(content.matches) };
}

/** Engines list the two ends in any order. A table reads better with each protein in one column. */
function swapEnds(link) {
  for (const name of ["protein", "site", "peptide"]) {
    [link[`${name}1`], link[`${name}2`]] = [link[`${name}2`], link[`${name}1`]];
  }
}

/** Overlapping peptides cannot come from one molecule, so such a self link joins two copies. */
function kindOf(link) {
  if (link.two_copies) return "two copies";
  return link.is_self ? "self" : "heteromeric";
}

/** `kept`, `gained`, `lost` or `rejected`; without rescoring, `accepted` or `rejected`. */
function statusAt(item, cut, rescored) {
  const passes = item.q !== null && item.q <= cut;
  if (!rescored) return passes ? "accepted" : "rejected";
  const passed = item.q_search !== null && item.q_search <= cut;
  if (passes) return passed ? "kept" : "gained";
  return passed ? "lost" : "rejected";
}

function holdsPeptide(data, link, word) {
  if (!PEPTIDE_WORD.test(word)) return false;
  link.peptideText ??= data.matches
    .of(link)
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
  for (const items of [data.pairs, data.links]) {
    for (const item of items) item.status = statusAt(item, cut, data.rescored);
  }
  const wanted = status === "accepted" ? ["accepted", "kept", "gained"] : [status];
  const isFound = (item, links) =>
    words.every(
      (word) =>
        item.protein1.searchText.includes(word) ||
        item.protein2.searchText.includes(word) ||
        links.some((link) => holdsPeptide(data, link, word)),
    );
  const isOfGroup = (item) => group === "all" || group === kindOf(item) || (group === "self" && item.is_self);
  return {
    pairs: data.pairs.filter(
      (pair) => isOfGroup(pair) && wanted.includes(pair.status) && isFound(pair, pair.links),
    ),
    links: data.links.filter(
      (link) => isOfGroup(link) && wanted.includes(link.status) && isFound(link, [link]),
    ),
  };
}

function describePair(pair) {
  return `${pair.protein1.label} with ${pair.protein2.label}`;
}

function describeLink(link) {
  if (link.peptide1) return `${link.peptide1} with ${link.peptide2}`;
  return `${link.protein1.label} ${link.site1 ?? "?"} with ${link.protein2.label} ${link.site2 ?? "?"}`;
}

function describeStatus(item) {
  const pep = "pep" in item ? `, PEP ${formatPercent(item.pep)}` : "";
  const copies = item.two_copies ? ", needs two copies" : "";
  return `${item.status}, q-value ${formatPercent(item.q)}${pep}${copies}`;
}
