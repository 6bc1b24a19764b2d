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

function pairColumns(data) {
  return [
    proteinColumn(1),
    proteinColumn(2),
    { name: "Matches", digits: 0, value: (pair) => pair.match_count },
    percentColumn("q", "q"),
    ...(data.rescored ? [{ name: "Status", isStatus: true, value: (pair) => pair.status }] : []),
  ];
}

function linkColumns(data) {
  const end = (side) =>
    data.level === "residue_pairs"
      ? [proteinColumn(side), { name: `Site ${side}`, digits: 0, value: (link) => link[`site${side}`] }]
      : [{ name: `Peptide ${side}`, value: (link) => link[`peptide${side}`] }, proteinColumn(side)];
  return [
    ...end(1),
    ...end(2),
    { name: "Kind", value: kindOf },
    { name: "Matches", digits: 0, value: (link) => link.match_count },
    { name: "Score", digits: 2, value: (link) => link.score },
    ...confidenceColumns(data),
  ];
}

/** A peptide with its linked residue in brackets: `AC[K]DE`. Modifications are in lower case. */
function withLinkedResidue(peptide, site) {
  let position = 0;
  return peptide.replace(/[A-Z]/g, (residue) => (++position === site ? `[${residue}]` : residue));
}

function matchColumns(data) {
  const peptide = (side) => ({
    name: `Peptide ${side}`,
    value: (match) => withLinkedResidue(match[`peptide${side}`], match[`site${side}`]),
  });
  return [
    { name: "PSMID", value: (match) => match.id },
    peptide(1),
    peptide(2),
    { name: "Charge", digits: 0, value: (match) => match.charge },
    { name: "Score", digits: 2, value: (match) => match.score },
    ...confidenceColumns(data),
  ];
}
