"""The section on mono-links and loop-links."""

import pandas as pd

from xirtlike.report.labels import counted, cut_name, listed
from xirtlike.report.listing import listing, site_texts
from xirtlike.report.page_parts import Section, Text
from xirtlike.stored.result_folder import RunTables

_KEY = "mono-loop-links"
_TITLE = "Mono- and loop-links"
_DIGITS = {"Score": 2, "q (%)": 2, "PEP (%)": 2}


def mono_loop_section(results: RunTables) -> Section:
    """The accepted ones. The section is empty if the run gave such links no FDR."""
    if results.mono_loop_links.empty:
        return Section(_KEY, _TITLE)
    cut = results.summary.fdr_cut
    accepted = results.accepted("mono_loop_links")
    if accepted.empty:
        nothing = Text(f"None passes {cut_name(cut)} FDR.")
        return Section(_KEY, _TITLE, [nothing])

    counts = accepted["type"].value_counts().sort_index(ascending=False)
    found = listed(counted(count, kind) for kind, count in counts.items())
    introduction = Text(
        "A mono-link marks a residue that the linker could reach, and a loop-link "
        "joins two residues of one peptide. Each kind has its own FDR, by the search "
        "score. Where there are few, go by the PEP, the chance that a row is wrong. "
        "A site with a question mark is not settled by the fragments; the residues "
        "that remain possible follow it."
    )
    caption = f"{found} at {cut_name(cut)} FDR, from mono_loop_links.csv."
    table = listing("mono-loop-table", caption, _shown_columns(accepted), _DIGITS)
    return Section(_KEY, _TITLE, [introduction, table])


def _shown_columns(links: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Type": links["type"],
        "Protein": links["Protein1"],
        "Gene": links.get("Gene1"),
        "Site": site_texts(links, "1"),
        "Second site": site_texts(links, "2"),
        "Peptide": links["PepSeq1"],
        "Spectra": links.get("spectra", links["matches"]),
        "Runs": links.get("runs"),
        "Score": links["Score"],
        "q (%)": 100 * links["q_value"],
        "PEP (%)": 100 * links["pep"],
    }
    table = pd.DataFrame(columns)
    is_filled = table.notna() & table.ne("")
    return table.loc[:, is_filled.any()]
