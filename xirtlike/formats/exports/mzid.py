"""mzIdentML 1.2. What the standard has no place for goes into user parameters, so that it reads back.

The text is written directly: streaming it keeps memory flat, and needs no vocabulary from the network.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from xirtlike import __version__
from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports import mzid_frame
from xirtlike.formats.exports.common import linker_masses, numbers_in, ranks, usable
from xirtlike.formats.results.engines.mzidentml import (
    ACCEPTOR,
    DONOR,
    OUR_SCORE,
    OURS,
    PAIR,
    SCANS,
    TIME,
    UNKNOWN_MODIFICATION,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.tables import as_text
from xirtlike.matches import COLUMNS, RESULT_COLUMNS, bare
from xirtlike.runtime.errors import InputError

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_OBSERVED_MZ = (
    "exp m/z",
    "m/z [Da]",
    "m/z",
    "mz",
    "PrecurserMZ",
    "precursor_mz",
    "ExperimentalMZ",
    "PrecursorMz",
)
_CARRIED = (*RESULT_COLUMNS, "fdrGroup", "excluded")
_BATCH_ROWS = 20_000

Row = dict[str, str]


def write_mzid(matches: pd.DataFrame, path: Path) -> None:
    table = _prepared(usable(matches, matches["PepSeq1"] != "", "mzIdentML", "a peptide"))
    runs = {run: number for number, run in enumerate(table["run"].unique())}
    sequences = _Sequences()
    for row in _rows(table):
        sequences.add(row)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(mzid_frame.HEAD.format(version=__version__))
        file.writelines(sequences.elements())
        inputs = "".join(f'<InputSpectra spectraData_ref="run{number}"/>\n' for number in runs.values())
        files = "".join(
            mzid_frame.FILE.format(number=number, location=quote(run)) for run, number in runs.items()
        )
        file.write(mzid_frame.MIDDLE.format(inputs=inputs, files=files))
        spectrum: list[Row] = []
        for row in _rows(table):
            if spectrum and row["_spectrum"] != spectrum[0]["_spectrum"]:
                file.write(_result(spectrum, runs, sequences))
                spectrum = []
            spectrum.append(row)
        file.write(_result(spectrum, runs, sequences) + mzid_frame.TAIL)


def _prepared(matches: pd.DataFrame) -> pd.DataFrame:
    """The columns to write, sorted by spectrum. Those that start with `_` are the writer's own."""
    measured = [name for name in matches if name not in COLUMNS and matches[name].dtype.kind == "f"]
    carried = [name for name in matches if name in _CARRIED or name.endswith("_predicted")]
    scans = matches["scan"].fillna(pd.Series(-1 - matches.index))
    masses = linker_masses(matches)
    calculated = _calculated_mz(matches, masses)
    table = matches[list(dict.fromkeys((*COLUMNS, *measured, *carried)))].assign(
        row=matches.index,
        _spectrum=matches.groupby([matches["run"], scans], sort=False).ngroup(),
        _rank=ranks(matches),
        _linker=masses,
        _calculated=calculated,
        _observed=numbers_in(matches, *_OBSERVED_MZ).fillna(calculated).fillna(0),
        _length1=bare(matches["PepSeq1"]).str.len(),
        _length2=bare(matches["PepSeq2"]).str.len(),
    )
    return table.sort_values(["_spectrum", "_rank"], kind="stable")


def _calculated_mz(matches: pd.DataFrame, linker: pd.Series) -> pd.Series:
    masses = {"": 0.0}
    for text in {*matches["PepSeq1"].unique(), *matches["PepSeq2"].unique()} - {""}:
        with suppress(InputError):  # an unknown modification has no mass
            masses[text] = Peptide.parse(text).mass()
    total = matches["PepSeq1"].map(masses) + matches["PepSeq2"].map(masses)
    total += linker.where(matches["LinkPos2"].notna(), 0)
    return (total / matches["Charge"].to_numpy(float, na_value=np.nan) + PROTON).round(6)


def _rows(table: pd.DataFrame) -> Iterator[Row]:
    names = table.columns.tolist()
    for start in range(0, len(table), _BATCH_ROWS):
        columns = [as_text(cells).tolist() for _, cells in table.iloc[start : start + _BATCH_ROWS].items()]
        yield from (dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True))


class _Sequences:
    """Proteins, peptides and their evidence, each written once. A linked peptide belongs to one pair."""

    def __init__(self) -> None:
        self._proteins: dict[tuple[str, bool], int] = {}
        self._pairs: dict[tuple[str, ...], int] = {}
        self._evidence: dict[tuple[str, int, str, str, bool], int] = {}

    def add(self, row: Row) -> list[tuple[str, list[int]]]:
        """For each peptide of the row, its identifier and the numbers of its evidence."""
        key = (
            row["PepSeq1"],
            row["PepSeq2"],
            row["LinkPos1"],
            row["LinkPos2"],
            row["Crosslinker"],
            row["_linker"],
        )
        pair = self._pairs.setdefault(key, len(self._pairs))
        peptides = []
        for side in "12" if row["PepSeq2"] else "1":
            decoy = row[f"Decoy{side}"] == "True" or (side == "1" and _unsided(row))
            names = (row[f"Protein{side}"] or "unknown").split(";")
            starts = row[f"PepPos{side}"].split(";") if _parallel(row, side) else [""] * len(names)
            numbers = []
            for name, start in zip(names, starts, strict=True):
                protein = self._proteins.setdefault((name, decoy), len(self._proteins))
                place = (f"pep{pair}_{side}", protein, start, row[f"_length{side}"], decoy)
                numbers.append(self._evidence.setdefault(place, len(self._evidence)))
            peptides.append((f"pep{pair}_{side}", numbers))
        return peptides

    def elements(self) -> Iterator[str]:
        for (name, _), number in self._proteins.items():
            accession = f'accession="{_escaped(name)}"'
            yield f'<DBSequence id="protein{number}" {accession} searchDatabase_ref="database"/>\n'
        for (first, second, site1, site2, crosslinker, mass), pair in self._pairs.items():
            named = _term(UNKNOWN_MODIFICATION, "unknown modification", crosslinker) if site2 else ""
            donor = _modification(site1, mass, named + _term(DONOR, "crosslink donor", pair)) if site2 else ""
            acceptor = _modification(site2, "0", _term(ACCEPTOR, "crosslink acceptor", pair)) if site2 else ""
            yield _peptide(f"pep{pair}_1", first, donor if second else donor + acceptor)
            if second:
                yield _peptide(f"pep{pair}_2", second, acceptor)
        for (peptide, protein, start, length, decoy), number in self._evidence.items():
            span = f' start="{start}" end="{int(start) + int(length) - 1}"' if start else ""
            yield (
                f'<PeptideEvidence id="evidence{number}" peptide_ref="{peptide}" '
                f'dBSequence_ref="protein{protein}"{span} isDecoy="{str(decoy).lower()}"/>\n'
            )


def _unsided(row: Row) -> bool:
    return row["isTT"] == row["Decoy1"] == row["Decoy2"] == "False"


def _parallel(row: Row, side: str) -> bool:
    return row[f"PepPos{side}"].count(";") == row[f"Protein{side}"].count(";")


def _peptide(identifier: str, text: str, links: str) -> str:
    return f'<Peptide id="{identifier}">{_residues(text)}{links}</Peptide>\n'


@lru_cache(maxsize=1 << 16)
def _residues(text: str) -> str:
    peptide = Peptide.parse(text)
    parts = [f"<PeptideSequence>{peptide.sequence}</PeptideSequence>"]
    for position, token in peptide.modifications:
        known, mass = MODIFICATIONS.get(token), modification_mass(token)
        if known and known.unimod:
            term = _term(f"UNIMOD:{known.unimod}", known.names[0])
        else:
            term = _term(UNKNOWN_MODIFICATION, "unknown modification", token)
        parts.append(_modification(position, "" if mass is None else f"{mass:.6f}", term))
    return "".join(parts)


def _modification(location: Any, mass: str, terms: str) -> str:
    delta = f' monoisotopicMassDelta="{mass}"' if mass else ""
    return f'<Modification location="{location}"{delta}>{terms}</Modification>'


def _result(rows: list[Row], runs: dict[str, int], sequences: _Sequences) -> str:
    first = rows[0]
    identifier = f"scan={first['scan']}" if first["scan"] else f"unknown={first['_spectrum']}"
    terms = _term(SCANS, "peak list scans", first["scan"]) if first["scan"] else ""
    if first.get("rp"):
        unit = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
        terms += _term(TIME, "scan start time", first["rp"], unit)
    items = "".join(item for row in rows for item in _items(row, first, sequences))
    return (
        f'<SpectrumIdentificationResult id="result{first["_spectrum"]}" spectrumID="{identifier}" '
        f'spectraData_ref="run{runs[first["run"]]}">\n{items}{terms}</SpectrumIdentificationResult>\n'
    )


def _items(row: Row, first: Row, sequences: _Sequences) -> Iterator[str]:
    terms = _term(PAIR, "crosslink spectrum identification item", row["row"]) if row["PepSeq2"] else ""
    terms += _term(OUR_SCORE, "search engine specific score", row["Score"]) if row["Score"] else ""
    calculated = f' calculatedMassToCharge="{row["_calculated"]}"' if row["_calculated"] else ""
    ours = "".join(
        f'<userParam name="{OURS}{_escaped(name)}" value="{_escaped(row[name])}"/>'
        for name in _unplaced(row, first)
    )
    for peptide, evidence in sequences.add(row):
        references = "".join(
            f'<PeptideEvidenceRef peptideEvidence_ref="evidence{number}"/>' for number in evidence
        )
        yield (
            f'<SpectrumIdentificationItem id="item{row["row"]}{peptide[-2:]}" peptide_ref="{peptide}" '
            f'chargeState="{row["Charge"] or 0}" experimentalMassToCharge="{row["_observed"]}"{calculated} '
            f'rank="{row["_rank"]}" passThreshold="true">{references}{terms}{ours}'
            "</SpectrumIdentificationItem>\n"
        )
        ours = ""


def _unplaced(row: Row, first: Row) -> list[str]:
    """The columns whose values the standard elements would not give back."""
    names = [
        "PSMID",
        *(name for name in list(row)[len(COLUMNS) :] if name[0] != "_" and name != "rp" and row[name]),
    ]
    names += ["rp"] if row.get("rp") != first.get("rp") else []
    names += ["run"] if run_from_file(row["run"]) != row["run"] else []
    names += [] if row["LinkPos2"] else ["LinkPos1", "Crosslinker"]
    if _unsided(row) or (row["isDD"] == "True" and not row["PepSeq2"]):
        names += ["Decoy1", "isTT", "isTD", "isDD"]
    for side in "12" if row["PepSeq2"] else "1":
        names += [] if row[f"Protein{side}"] else [f"Protein{side}"]
        names += [] if _parallel(row, side) else [f"PepPos{side}"]
    return names


def _term(accession: str, name: str, value: Any = "", unit: str = "") -> str:
    vocabulary = "UNIMOD" if accession.startswith("UNIMOD") else "PSI-MS"
    given = f' value="{_escaped(str(value))}"' if value != "" else ""
    return f'<cvParam cvRef="{vocabulary}" accession="{accession}" name="{_escaped(name)}"{given}{unit}/>'


def _escaped(text: str) -> str:
    """XML cannot hold most control characters at all; they become the replacement character."""
    return _SPECIAL.sub(lambda found: f"&#{ord(found[0])};" if found[0] in '&<>"\t\n\r' else "\ufffd", text)
