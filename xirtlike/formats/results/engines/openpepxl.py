"""OpenPepXL: idXML, and its export as text, which has the same names."""

from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.results.engines.plain import higher_is_better
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins, shifted
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.markup import Element, as_table, elements, local_name
from xirtlike.runtime.errors import InputError

_SIDES = (
    ("1", "alpha", ("sequence", "peptide1"), "accessions", "start"),
    ("2", "beta", ("sequence_beta", "peptide2"), "accessions_beta", "BetaPepEv:start"),
)
_GROUPED = r"[\s_,]+"  # what separates a list of positions differs from column to column


def recognises(source: Source) -> bool:
    return source.has("xl_type") and any(map(source.has, ("xl_pos1", "xl_pos1_protein")))


def load(path: Path) -> pd.DataFrame:
    """An idXML file as the table that its text export would be."""
    rows, lines = [], []
    accessions: dict[str, str] = {}
    files: list[str] = []
    for element in elements(path, "ProteinIdentification", "PeptideIdentification"):
        if local_name(element) == "ProteinIdentification":
            accessions |= {
                hit.get("id"): hit.get("accession", "") for hit in element.iterchildren("{*}ProteinHit")
            }
            files = _parameters(element).get("spectra_data", "").strip("[]").split(", ")
            continue
        shared = _parameters(element)
        merged = shared.get("id_merge_index", "")
        spectrum = {
            "file_origin": files[int(merged)]
            if merged in map(str, range(len(files)))
            else "".join(files[:1]),
            "rt": element.get("RT", ""),
            "mz": element.get("MZ", ""),
            "spectrum_reference": element.get("spectrum_reference", ""),
            "higher_score_better": element.get("higher_score_better", "true"),
        }
        for hit in element.iterchildren("{*}PeptideHit"):
            proteins = ";".join(accessions.get(name, "") for name in hit.get("protein_refs", "").split())
            attributes = {name: hit.get(name, "") for name in ("sequence", "charge", "score", "start")}
            given = {name: value for name, value in spectrum.items() if value}
            rows.append(spectrum | shared | _parameters(hit) | given | attributes | {"accessions": proteins})
            lines.append(hit.sourceline)
    if rows and not any("xl_type" in row for row in rows):
        raise InputError(f"{path} is idXML, but not of a crosslink search. Give OpenPepXL's result.")
    return as_table(rows, lines, path)


def read(source: Source) -> Fields:
    references = source.text("spectrum_reference", optional=True, keep=True)
    scans = source.extract(references, r".*?\b(?:scan|spectrum)=(?P<scan>\d+).*|.*", "scan=505")["scan"]
    runs = source.apply(run_from_file, source.text("file_origin", optional=True))
    fields = {
        "run": runs.mask(runs == "", source.run),
        "scan": source.to_numbers(scans, whole=True),
        "Charge": source.integers("charge", "precursor_charge", optional=True),
        "Crosslinker": source.text("xl_mod", optional=True),
        "Score": _scores(source),
    }
    for side, word, sequence, accessions, start in _SIDES:
        fields[f"PepSeq{side}"] = read_peptides(source, source.text(*sequence, optional=side == "2"))
        proteins = source.text(accessions, optional=True)
        fields[f"Protein{side}"] = read_proteins(source, proteins.str.replace(r",(\S)", r";\1", regex=True))
        starts = read_positions(
            source, source.text(start, optional=True).str.replace(_GROUPED, ";", regex=True)
        )
        fields[f"PepPos{side}"] = shifted(starts, 1)
        fields[f"LinkPos{side}"] = _sites(source, side, starts)
        if source.has(f"xl_target_decoy_{word}"):
            fields[f"Decoy{side}"] = source.flags(f"xl_target_decoy_{word}")
        if source.has(f"matched_linear_{word}", f"matched_xlink_{word}"):
            ions = source.evidence(linear=f"matched_linear_{word}", linked=f"matched_xlink_{word}")
            fields[f"PepFragments{side}"] = ions["linear"] + ions["linked"]
    if column := source.find("rt"):
        fields["rp"] = minutes(source, column, "seconds")
    return fields | source.evidence(
        PepScore1="OpenPepXL:log_occupancy_alpha",
        PepScore2="OpenPepXL:log_occupancy_beta",
        ExplainedIntensity="OpenPepXL:TIC",
        PrecursorErrorPpm="precursor_mz_error_ppm",
    )


def _parameters(element: Element) -> dict[str, str]:
    named = {entry.get("name", ""): entry.get("value", "") for entry in element.iterchildren("{*}UserParam")}
    named.pop("fragment_annotation", None)  # a whole spectrum in one cell
    return named


def _scores(source: Source) -> pd.Series:
    """After XFDR the main score can be a q-value, with the engine's own beside it."""
    if source.has("OpenPepXL:score"):
        own = source.numbers("OpenPepXL:score")
        if own.notna().all():
            return own
    scores = source.numbers("score")
    lower = source.text("higher_score_better", optional=True).isin(("false", "0")).any()
    return higher_is_better(scores) if lower else scores


def _sites(source: Source, side: str, starts: pd.Series) -> pd.Series:
    """They count from 0. Tables prepared for xiFDR have 1 in place of 0, which the protein site shows."""
    sites = source.integers(f"xl_pos{side}", f"LinkPos{side}", optional=side == "2")
    in_protein = source.text(f"xl_pos{side}_protein", optional=True, keep=True)
    first, start = (
        pd.to_numeric(cells.str.replace(r"\D.*", "", regex=True), errors="coerce")
        for cells in (in_protein, starts)
    )
    overwritten = (sites == 1) & np.asarray(first - start == 1) & (sites.name != f"xl_pos{side}")
    return sites.mask(overwritten, 0) + 1
