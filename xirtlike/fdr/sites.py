"""How sure the two sites of a residue pair are, given all of its spectra.

Spectra of one precursor share their faults, so they are not multiplied. Each rival
residue is instead held against the one spectrum that speaks most against it: one that
allows residues 4 and 5 and one that allows 5 and 6 settle 5, while ten that allow 4
and 5 settle nothing.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.fdr.items import best_of_each
from xirtlike.matches import SETTLED, numbers_of

# A spectrum allows a residue that is at least this likely, as a share of its likeliest.
_ALLOWED = 0.5
_LEAST_CANDIDATE = 0.01  # a less likely residue is not listed

_Residue = tuple[tuple[str, ...], int]  # the proteins, and the position in the first
_Link = tuple[_Residue, _Residue]


class _Site(NamedTuple):
    """What is known of one end of a link: the chance of each residue."""

    reported: _Residue
    chances: dict[_Residue, float]

    def allowed(self) -> list[_Residue]:
        least = _ALLOWED * max(self.chances.values())
        return [residue for residue, chance in self.chances.items() if chance >= least]


_SitesOfSpectrum = tuple[_Site, _Site]


def site_columns(
    matches: pd.DataFrame, item: np.ndarray, best_rows: np.ndarray
) -> pd.DataFrame:
    """`SiteProbability1/2` and `SiteCandidates1/2` of each residue pair.

    Args:
        matches: The table of matches. Without site probabilities, no column is made.
        item: For each match, the number of the residue pair that it supports, or -1.
        best_rows: For each residue pair, the match that names it.

    Returns:
        A row per residue pair, empty where no spectrum was seen. Candidates are
        positions in the protein that is listed first, with the likeliest first.
    """
    columns = pd.DataFrame(index=range(len(best_rows)))
    if not {"SiteProbability1", "SiteProbability2"} <= set(matches.columns):
        return columns
    supporting = matches[item >= 0]
    sides = [_read_sites(supporting, side) for side in "12"]
    reporting: dict[_Link, list[_SitesOfSpectrum]] = defaultdict(list)
    allowing: dict[_Link, list[_SitesOfSpectrum]] = defaultdict(list)
    for one, other in zip(*sides, strict=True):
        if one is None or other is None:
            continue
        for spectrum in ((one, other), (other, one)):
            first, second = spectrum
            reporting[first.reported, second.reported].append(spectrum)
            for link in product(first.allowed(), second.allowed()):
                allowing[link].append(spectrum)
    measured = {
        link for link, spectra in reporting.items() if any(map(_is_settled, spectra))
    }

    best = matches.iloc[best_rows]
    ends = [_linked_residues(best, side) for side in "12"]
    for index, side in enumerate("12"):
        probabilities = []
        candidates = []
        starts = best[f"PepPos{side}"].tolist()
        sites = best[f"LinkPos{side}"].tolist()
        for one, other, start, site in zip(*ends, starts, sites, strict=True):
            if one is None or other is None or (one, other) not in reporting:
                probabilities.append(np.nan)
                candidates.append("")
                continue
            link = (one, other)
            joining = [
                s for s in allowing[link] if not _is_explained(s, link, measured)
            ]
            combined = _combine(link[index], index, reporting[link], joining)
            shift = _whole_numbers(start)[0] + site - 1 - link[index][1]
            probabilities.append(round(combined[link[index]], 3))
            candidates.append(_listed(combined, link[index], shift))
        columns[f"SiteProbability{side}"] = probabilities
        columns[f"SiteCandidates{side}"] = pd.array(candidates, "str")
    return columns


def single_peptide_sites(matches: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """The same columns for mono-links and loop-links, by their surest spectrum.

    Args:
        matches: Those that support a link, with its number in `link`.
        links: A row per link, with `PepPos1`.
    """
    columns = pd.DataFrame(index=links.index)
    if "SiteProbability1" not in matches:
        return columns
    chances = [numbers_of(matches, f"SiteProbability{side}") for side in "12"]
    surest = matches.iloc[best_of_each(matches["link"].to_numpy(), np.fmin(*chances))]
    for side in "12":
        candidates = []
        texts = _texts(surest, f"SiteCandidates{side}")
        for listed, starts in zip(texts, links["PepPos1"], strict=True):
            first_start = _whole_numbers(starts)[:1]
            sites = product(first_start, _whole_numbers(listed))
            candidates.append(";".join(str(start + site - 1) for start, site in sites))
        columns[f"SiteProbability{side}"] = numbers_of(surest, f"SiteProbability{side}")
        columns[f"SiteCandidates{side}"] = pd.array(candidates, "str")
    return columns


def _linked_residues(matches: pd.DataFrame, side: str) -> list[_Residue | None]:
    """The reported residue of each match; None where it has no place in a protein."""
    residues: list[_Residue | None] = []
    cells = (matches[stem + side].tolist() for stem in ("Protein", "PepPos", "LinkPos"))
    for proteins, starts, site in zip(*cells, strict=True):
        names = [name.strip() for name in proteins.split(";")]
        numbers = _whole_numbers(starts)
        if pd.isna(site) or len(names) != len(numbers):
            residues.append(None)
            continue
        _, start = min(zip(names, numbers, strict=True))
        residues.append((tuple(sorted(names)), start + site - 1))
    return residues


def _read_sites(matches: pd.DataFrame, side: str) -> list[_Site | None]:
    """One end of each match; None where it has no place or no probability."""
    sites: list[_Site | None] = []
    rows = zip(
        _linked_residues(matches, side),
        matches[f"LinkPos{side}"].tolist(),
        numbers_of(matches, f"SiteProbability{side}").clip(0, 1),
        _texts(matches, f"SiteCandidates{side}"),
        _texts(matches, f"SiteProbabilities{side}"),
        strict=True,
    )
    for reported, site, probability, candidates, listed in rows:
        if reported is None or np.isnan(probability):
            sites.append(None)
            continue
        in_peptide = _chances(site, probability, _whole_numbers(candidates), listed)
        proteins, position = reported
        chances = {
            (proteins, position + candidate - site): chance
            for candidate, chance in in_peptide.items()
        }
        sites.append(_Site(reported, chances))
    return sites


def _chances(
    site: int, probability: float, candidates: list[int], listed: str
) -> dict[int, float]:
    """By position in the peptide. Without a usable list, the rivals are equal."""
    rivals = [candidate for candidate in candidates if candidate != site]
    try:
        chances = dict(zip(candidates, map(float, listed.split(";")), strict=True))
    except ValueError:
        chances = {rival: (1 - probability) / len(rivals) for rival in rivals}
    return chances | {site: max(probability, 1e-6)}


def _texts(matches: pd.DataFrame, column: str) -> list[str]:
    if column not in matches:
        return [""] * len(matches)
    return matches[column].astype("str").fillna("").tolist()


def _whole_numbers(listed: str) -> list[int]:
    """Those of a `;` list. A column without any list may have been read as floats."""
    texts = [text.strip().removesuffix(".0") for text in listed.split(";")]
    return [int(text) for text in texts if text.isdecimal()]


def _is_settled(spectrum: _SitesOfSpectrum) -> bool:
    return all(site.chances[site.reported] >= SETTLED for site in spectrum)


def _is_explained(
    spectrum: _SitesOfSpectrum, link: _Link, measured: set[_Link]
) -> bool:
    """Whether a spectrum may be of another link, which is known to be there."""
    allowed = set(product(*(site.allowed() for site in spectrum)))
    return bool((allowed - {link}) & measured)


def _combine(
    residue: _Residue,
    end: int,
    reporting: list[_SitesOfSpectrum],
    joining: list[_SitesOfSpectrum],
) -> dict[_Residue, float]:
    """The chances by the best single spectrum, or by several if that says more."""
    options = [spectrum[end].chances for spectrum in reporting]
    if len(joining) > 1:
        options.append(
            _together(residue, [spectrum[end].chances for spectrum in joining])
        )
    return max(options, key=lambda chances: chances[residue])


def _together(
    residue: _Residue, spectra: list[dict[_Residue, float]]
) -> dict[_Residue, float]:
    """Give each rival its lowest odds against `residue` in any spectrum."""
    unlisted = [max(1 - sum(chances.values()), 0) for chances in spectra]
    own = np.array([chances[residue] for chances in spectra])
    odds = {}
    for rival in sorted(set().union(*spectra)):
        pairs = zip(spectra, unlisted, strict=True)
        at_most = [chances.get(rival, rest) for chances, rest in pairs]
        odds[rival] = float(np.min(at_most / own))
    total = sum(odds.values()) + float(np.min(unlisted / own))
    return {rival: value / total for rival, value in odds.items()}


def _listed(chances: dict[_Residue, float], reported: _Residue, shift: int) -> str:
    possible = [r for r in chances if r == reported or chances[r] >= _LEAST_CANDIDATE]
    possible.sort(key=lambda residue: (-chances[residue], residue != reported, residue))
    return ";".join(str(position + shift) for _, position in possible)
