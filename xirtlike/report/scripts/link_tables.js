// The columns of the three tables that lead from a protein pair to a match.

function percentColumn(name, key) {
  return { name: `${name} (%)`, digits: 2, value: (row) => (row[key] === null ? null : 100 * row[key]) };
}

function proteinColumn(side) {
  return {
    name: `Protein ${side}`,
    value: (row) => row[`protein${side}`].label,
    title: (row) => row[`protein${side}`].fullName,
  };
}

/** The q-values, the chance of being wrong where the run has it, and the status. */
function confidenceColumns({ rescored, matches }) {
  return [
    ...(rescored ? [percentColumn("q before", "q_search")] : []),
    percentColumn("q", "q"),
    ...(matches.values("pep") ? [percentColumn("PEP", "pep")] : []),
    { name: "Status", isStatus: true, value: (row) => row.status },
  ];
}

function accessionColumn(side) {
  return { name: `Accession ${side}`, onlySaved: true, value: (row) => row[`protein${side}`].name };
}

/** What the `items` rest on, as far as the run says. A narrow table shows only the first. */
function supportColumns(items, isNarrow = false) {
  const count = (key, name, meaning) => ({ key, name, meaning, digits: 0, value: (item) => item[key] });
  const columns = [
    "spectra" in (items[0] ?? {}) ? count("spectra", "Spectra") : count("matches", "Matches"),
    count("peptide_pairs", "Peptide pairs", "Distinct peptide pairs"),
    count("runs", "Runs"),
    count("worse_peptide_fragments", "Fragments", "Matched fragments of the worse peptide, in the best case"),
    {
      key: "needs_context",
      name: "Needs context",
      meaning: "It would not pass without protein context",
      value: (item) => (item.needs_context ? "yes" : "no"),
      onlySaved: !items.some((item) => item.needs_context),
    },
  ];
  const known = columns.filter(({ key }) => items.some((item) => (item[key] ?? null) !== null));
  return known.map((column, place) => (isNarrow && place > 0 ? { ...column, onlySaved: true } : column));
}

/** On the screen a site shows its doubt; a saved table has it in columns of its own. */
function siteDoubtColumns(side, hasProbabilities) {
  const columns = [
    { name: `Site probability ${side}`, value: (item) => item[`probability${side}`] },
    { name: `Site candidates ${side}`, value: (item) => item[`candidates${side}`] },
  ];
  return hasProbabilities ? columns.map((column) => ({ ...column, onlySaved: true })) : [];
}

function pairColumns(data) {
  return [
    proteinColumn(1),
    proteinColumn(2),
    accessionColumn(1),
    accessionColumn(2),
    ...supportColumns(data.pairs, true),
    percentColumn("q", "q"),
    { name: "Status", isStatus: true, value: (pair) => pair.status },
  ];
}

function linkColumns(data) {
  const site = (side) => ({
    name: `Site ${side}`,
    digits: 0,
    value: (link) => link[`site${side}`],
    text: (link) => (link[`unsettled${side}`] ? describeSite(link, side) : null),
  });
  const end = (side) =>
    data.level === "residue_pairs"
      ? [proteinColumn(side), site(side), ...siteDoubtColumns(side, `probability${side}` in data.links[0])]
      : [{ name: `Peptide ${side}`, value: (link) => link[`peptide${side}`] }, proteinColumn(side)];
  return [
    ...end(1),
    ...end(2),
    accessionColumn(1),
    accessionColumn(2),
    { name: "Kind", value: kindOf },
    ...supportColumns(data.links),
    { name: "Score", digits: 2, value: (link) => link.score },
    ...confidenceColumns(data),
  ];
}

/** A peptide with its linked residue in brackets: `AC[K]DE`, or in doubt `AC[K]?DE`. */
function withLinkedResidue(peptide, site, isInDoubt) {
  let position = 0;
  const marked = (residue) => `[${residue}]${isInDoubt ? "?" : ""}`;
  return peptide.replace(/[A-Z]/g, (residue) => (++position === site ? marked(residue) : residue));
}

function matchColumns(data) {
  const peptide = (side) => ({
    name: `Peptide ${side}`,
    value: (match) => withLinkedResidue(match[`peptide${side}`], match[`site${side}`], isUnsettled(match, side, data)),
  });
  return [
    { name: "PSMID", value: (match) => match.id },
    peptide(1),
    peptide(2),
    ...[1, 2].flatMap((side) => siteDoubtColumns(side, data.matches.values(`probability${side}`))),
    { name: "Run", onlySaved: true, value: (match) => match.run },
    { name: "Scan", onlySaved: true, value: (match) => match.scan },
    { name: "Charge", digits: 0, value: (match) => match.charge },
    { name: "Score", digits: 2, value: (match) => match.score },
    ...confidenceColumns(data),
  ];
}
