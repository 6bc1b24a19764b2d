"""The ions to measure: each peptide pair in each charge, light and heavy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, find_crosslinker
from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.matches import bare, is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

LINEAR = -1  # the `link` of a peptide without a linker

_SAME_MASS = 0.01  # daltons


@dataclass(frozen=True)
class SoughtPrecursors:
    """Precursors are numbered by their row.

    Attributes:
        table: `link`, `PepSeq1`, `PepSeq2`, `charge`, the neutral `mass`, `label`
            (light, heavy or ""), `ion` (the same for both forms) and `light_form` (for
            a heavy form the row of the light one, else -1).
        times: Of the best match in each run, in minutes; shape (precursors, runs).
        ppm_offsets: Per run, how far its precursors are off; 0 if it is not known.
    """

    table: pd.DataFrame
    times: np.ndarray
    ppm_offsets: np.ndarray


def list_precursors(
    matches: pd.DataFrame, files: Mapping[str, Path], crosslinker: Crosslinker | None
) -> SoughtPrecursors:
    """List the precursors of some matches.

    Args:
        matches: Rows of the table of matches, with their `link`.
        files: By run. Their MS2 scans give what the table lacks: times, charges, linker.
        crosslinker: None to take it from the table, or else from the precursors.
    """
    runs = pd.Index(list(files))
    matches = matches[matches["run"].isin(runs)].reset_index(drop=True)
    matches = _completed(matches, crosslinker, list(files.values()))
    identified = _with_masses(matches, crosslinker)
    best_first = identified.sort_values("Score", ascending=False, kind="stable")
    ion = best_first.groupby(["link", "peptides", "Charge"]).ngroup()
    best_first = best_first.assign(ion=ion)

    light = best_first.drop_duplicates("ion").sort_values("ion").reset_index(drop=True)
    is_labelled = light["label_shift"] > 0
    heavy = light[is_labelled]
    forms = [
        light.assign(label=np.where(is_labelled, "light", ""), light_form=-1),
        heavy.assign(label="heavy", light_form=heavy["ion"]),
    ]
    table = pd.concat(forms, ignore_index=True)
    is_heavy = table["label"] == "heavy"
    table["mass"] = table["light_mass"] + table["label_shift"] * is_heavy
    table["charge"] = table["Charge"].astype(int)

    heavy_row = len(light) + np.cumsum(is_labelled.to_numpy()) - 1
    best_first["precursor"] = np.where(best_first["is_heavy"], heavy_row[ion], ion)
    best = best_first.drop_duplicates(["precursor", "run"])
    times = np.full((len(table), len(runs)), np.nan)
    times[best["precursor"], runs.get_indexer(best["run"])] = best["rp"]
    columns = [
        "link",
        "PepSeq1",
        "PepSeq2",
        "charge",
        "mass",
        "label",
        "ion",
        "light_form",
    ]
    return SoughtPrecursors(table[columns], times, _ppm_offsets(identified, runs))


def _completed(
    matches: pd.DataFrame, crosslinker: Crosslinker | None, files: Sequence[Path]
) -> pd.DataFrame:
    """With `rp`, `Charge` and `linker_mass`. The files are read only if one is lacking."""
    matches = matches.reindex(
        columns=matches.columns.union(["rp", "CrosslinkerModMass"])
    )
    named = _linkers(matches, crosslinker).map(lambda one: one.mass, na_action="ignore")
    linker_mass = (
        matches["CrosslinkerModMass"].astype(float).fillna(named.astype(float))
    )
    lacks_linker = is_crosslink(matches) & linker_mass.isna()
    if (lacks_linker | matches["rp"].isna() | matches["Charge"].isna()).any():
        found = join_spectra(matches, files, crosslinker).table
        fitting = found["linker"].map(lambda one: one.mass, na_action="ignore")
        linker_mass = linker_mass.fillna(fitting.astype(float))
        matches["rp"] = matches["rp"].astype(float).fillna(found["retention_time"])
        matches["Charge"] = matches["Charge"].fillna(found["charge"])
    return matches.assign(linker_mass=linker_mass)


def _linkers(matches: pd.DataFrame, crosslinker: Crosslinker | None) -> pd.Series:
    """Of each match. A single peptide, which names none, gets the commonest."""
    if crosslinker:
        return pd.Series([crosslinker] * len(matches), matches.index, object)
    names = matches["Crosslinker"]
    commonest = next(iter(names[names != ""].mode()), "")
    return names.mask(names == "", commonest).astype(object).map(find_crosslinker)


def _with_masses(
    matches: pd.DataFrame, crosslinker: Crosslinker | None
) -> pd.DataFrame:
    """The matches that can be looked for, with `light_mass`, `label_shift`, `is_heavy`."""
    rows = zip(matches.itertuples(), _linkers(matches, crosslinker), strict=True)
    masses = pd.DataFrame(
        [_form_of(row, linker) for row, linker in rows],
        columns=["light_mass", "label_shift", "is_heavy"],
    )
    first = matches["PepSeq1"]
    second = matches["PepSeq2"]
    pair = (first + "-" + second).where(first <= second, second + "-" + first)
    # A mono-link spells its light and its heavy form differently.
    single = bare(first) + masses["light_mass"].map("{:.2f}".format)
    matches = matches.assign(**masses, peptides=pair.where(second != "", single))

    lacks = {
        "a time. Give the files that were searched, with their MS2 scans": "rp",
        "a charge. Add the column Charge": "Charge",
        "a mass. Name the linker with --crosslinker, and check the modifications": "light_mass",
    }
    for lack, column in lacks.items():
        is_lacking = matches[column].isna()
        if is_lacking.all():
            raise InputError(
                f"No amount can be measured, since every match lacks {lack}."
            )
        if is_lacking.any():
            log.warning(
                "%d matches give no amount: they lack %s.", is_lacking.sum(), lack
            )
        matches = matches[~is_lacking]
    return matches


def _form_of(match: Any, linker: Crosslinker | None) -> tuple[float, float, bool]:
    """The light form's mass, what the label adds, and whether this match is heavy."""
    try:
        peptides = [
            Peptide.parse(text) for text in (match.PepSeq1, match.PepSeq2) if text
        ]
        mass = sum(peptide.mass() for peptide in peptides)
    except InputError:
        return np.nan, 0.0, False
    if match.link == LINEAR:
        return mass, 0.0, False

    added = [modification_mass(token) or 0.0 for _, token in peptides[0].modifications]
    light_forms = (linker.mass, *linker.mono_links) if linker else ()
    shift = linker.label_shift if linker else 0.0
    # Some engines give a loop-link's two sites, and do not write its linker.
    is_written = _has_any(
        added, [*light_forms, *(form + shift for form in light_forms)]
    )
    if match.PepSeq2 or (pd.notna(match.LinkPos2) and not is_written):
        mass += match.linker_mass
        added = [match.linker_mass]
    is_heavy = shift > 0 and _has_any(added, [form + shift for form in light_forms])
    return mass - shift * is_heavy, shift, is_heavy


def _has_any(masses: Sequence[float], wanted: Sequence[float]) -> bool:
    return any(abs(mass - one) < _SAME_MASS for mass in masses for one in wanted)


def _ppm_offsets(identified: pd.DataFrame, runs: pd.Index) -> np.ndarray:
    if "PrecursorMz" not in identified:
        return np.zeros(len(runs))
    mass = identified["light_mass"] + identified["label_shift"] * identified["is_heavy"]
    listed = (identified["PrecursorMz"] - PROTON) * identified["Charge"].astype(float)
    off = listed - mass
    off -= ISOTOPE_STEP * (off / ISOTOPE_STEP).round()
    by_run = (1e6 * off / mass).groupby(identified["run"]).median()
    return by_run.reindex(runs).fillna(0.0).to_numpy()
