// The run's proteins, protein pairs, links and matches, and which of them pass the reader's filters.

const SHORTEST_PEPTIDE_WORD = 5; // a shorter word is more likely a gene than a sequence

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
    link.shownMatches ??= (this.rowsByLink.get(link.key) ?? []).map((row) => unpackRow(this.columns, row));
    return link.shownMatches;
  }

  /** The keys of the links that have a match whose text in the column `name` passes `test`, in lower case. */
  keysWhere(name, test) {
    const { labels, values } = this.columns.find((column) => column.name === name);
    const passes = labels.map((label) => test(label.toLowerCase(), label));
    return this.values("key").filter((_, row) => passes[values[row]]);
  }

  /** The keys of the links that have a match with this PSMID, or with a peptide that holds the word. */
  keysFound(word) {
    const keys = this.keysWhere("id", (id) => id === word);
    if (word.length < SHORTEST_PEPTIDE_WORD) return new Set(keys);
    // The tables show the linked residue in brackets, and other tools write a modification in them.
    const written = word.replace(/\[([a-z])\]\??/g, "$1");
    const residues = word.replace(/\([^)]*\)|\[[^\]]*\]/g, "");
    const holdsWord = (peptide, label) => {
      const bare = label.replace(/\([^)]*\)|[^A-Z]/g, "").toLowerCase();
      const isOtherNotation = written === word && residues.length >= SHORTEST_PEPTIDE_WORD;
      return peptide.includes(written) || bare.includes(isOtherNotation ? residues : written);
    };
    return new Set([...keys, ...this.keysWhere("peptide1", holdsWord), ...this.keysWhere("peptide2", holdsWord)]);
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
    protein.searchText = `${protein.label} ${protein.fullName} ${protein.other_names}`.toLowerCase();
    protein.links = [];
  });
  const pairKey = ({ protein1, protein2 }) =>
    Math.min(protein1.index, protein2.index) * proteins.length + Math.max(protein1.index, protein2.index);
  for (const item of [...pairs, ...links]) {
    item.protein1 = proteins[item.protein1];
    item.protein2 = proteins[item.protein2];
  }
  for (const link of links) {
    for (const side of [1, 2]) link[`unsettled${side}`] = isUnsettled(link, side, content);
    link.unsettled = link.unsettled1 || link.unsettled2;
    link.protein1.links.push(link);
    if (link.protein2 !== link.protein1) link.protein2.links.push(link);
  }
  const linksByPair = d3.group(links, pairKey);
  for (const pair of pairs) {
    pair.links = linksByPair.get(pairKey(pair)) ?? [];
    for (const link of pair.links) link.pair = pair;
    pair.links.filter((link) => link.protein1 !== pair.protein1).forEach(swapEnds);
  }
  links.filter((link) => link.protein1 === link.protein2 && link.site1 > link.site2).forEach(swapEnds);
  return { ...content, proteins, pairs, links, matches: new MatchStore(content.matches) };
}

/** Engines list the two ends in any order. A table reads better with each protein in one column. */
function swapEnds(link) {
  for (const name of ["protein", "site", "peptide", "probability", "candidates", "unsettled"]) {
    if (!(`${name}1` in link)) continue;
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

/** Whether spectra were seen for this site of a link or a match, and left it in doubt. */
function isUnsettled(item, side, { settled }) {
  return (item[`probability${side}`] ?? 1) < settled;
}

/** The residues that remain possible for an unsettled site, in order; none for a settled one. */
function candidatesOf(item, side) {
  const listed = item[`candidates${side}`];
  return listed ? d3.sort(listed.split(";").map(Number)) : [];
}

/** `212`, or for a site in doubt `212? (210–214)`. */
function describeSite(link, side) {
  const site = link[`site${side}`];
  if (site === null) return "?";
  if (!link[`unsettled${side}`]) return String(site);
  const candidates = candidatesOf(link, side);
  if (candidates.length < 2) return `${site}?`;
  const told = candidates.length > 2 ? d3.extent(candidates).join("–") : candidates.join(" or ");
  return `${site}? (${told})`;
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
  const wanted = { accepted: ["accepted", "kept", "gained"], any: Object.keys(STATUS_LOOKS) }[status] ?? [status];
  const keysByWord = new Map(words.map((word) => [word, data.matches.keysFound(word)]));
  const keysByWholeId = new Set(words.length > 1 ? data.matches.keysWhere("id", (id) => id === words.join(" ")) : []);
  const hasWord = (link, word) =>
    keysByWord.get(word).has(link.key) || keysByWholeId.has(link.key) || link.other_names.toLowerCase().includes(word);
  const isFound = (item, links) =>
    words.every(
      (word) =>
        item.protein1.searchText.includes(word) ||
        item.protein2.searchText.includes(word) ||
        links.some((link) => hasWord(link, word)),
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
  return `${link.protein1.label} ${describeSite(link, 1)} with ${link.protein2.label} ${describeSite(link, 2)}`;
}

function describeStatus(item) {
  const pep = "pep" in item ? `, PEP ${formatPercent(item.pep)}` : "";
  const copies = item.two_copies ? ", needs two copies" : "";
  return `${item.status}, q-value ${formatPercent(item.q)}${pep}${copies}`;
}

/** What a link or a protein pair rests on, in a sentence or three. */
function describeSupport(item) {
  if (!("spectra" in item)) return `It rests on ${counted(item.matches, "match", "matches")}.`;
  const spectra = counted(item.spectra, "spectrum", "spectra");
  const sentences = [`It rests on ${spectra} of ${counted(item.peptide_pairs, "peptide pair")} in ${counted(item.runs, "run")}.`];
  const fragments = item.worse_peptide_fragments ?? null;
  if (fragments !== null) sentences.push(`The worse peptide has at best ${counted(fragments, "matched fragment")}.`);
  if (item.needs_context) sentences.push("It would not pass without protein context.");
  return sentences.join(" ");
}

/** How sure the two sites of a link are. */
function describeSites(link) {
  const sides = [1, 2].filter((side) => (link[`probability${side}`] ?? null) !== null);
  if (!sides.length) return "Its sites are as the search reported them, and were not checked against spectra.";
  const sentences = sides.map((side) => {
    const residue = `${link[`protein${side}`].label} ${link[`site${side}`]}`;
    const chance = `probability ${formatNumber(Math.floor(100 * link[`probability${side}`] + 1e-6) / 100, 2)}`;
    if (!link[`unsettled${side}`]) return `${residue} is settled (${chance}).`;
    const candidates = candidatesOf(link, side);
    const possible = candidates.length > 1 ? `; residues ${candidates.join(", ")} remain possible` : "";
    return `${residue} is not settled (${chance})${possible}.`;
  });
  return sentences.join(" ");
}
