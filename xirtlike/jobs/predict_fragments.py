"""Predicted fragment intensities for a table of crosslinks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import CROSSLINKERS, find_crosslinker
from xirtlike.evidence.intensity.instrument_fit import MATCHES_AT_ONCE
from xirtlike.evidence.intensity.ions import STUB, list_ions
from xirtlike.evidence.pairs import LinkedPairs, pairs_of
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, pair_masses
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

# Masses only tell the network an ion's rough m/z, so these stand in for unknown ones.
_USUAL_LINKER = CROSSLINKERS["DSS"]
_MODIFIED_RESIDUE_MASS = 200.0


def predict_fragments(table: Sources) -> pd.DataFrame:
    """Predict the b and y ions of crosslinks after collision (HCD), without spectra.

    Args:
        table: A DataFrame or files with `PepSeq1`, `PepSeq2`, `LinkPos1`, `LinkPos2`
            and `Charge`, and usually `PSMID` and `Crosslinker`. Rows that lack a second
            peptide, a link site or the charge are passed over with a warning.

    Returns:
        A row per ion: `PSMID`, `peptide` (1 or 2), `ion` (`b` or `y`), `number`,
        `charge` and `intensity`, which is linear and 1 for each peptide's strongest
        ion. An ion that holds the link site carries the partner.

    Raises:
        InputError: The table cannot be read, or has no row that can be predicted.
    """
    matches = read_matches(table, purpose="predict")
    masses = pair_masses(matches, ())
    written = np.nan_to_num(masses.written, nan=_MODIFIED_RESIDUE_MASS)
    masses = replace(masses, written=written)
    charge = matches["Charge"].to_numpy(int, na_value=0)
    is_complete = is_crosslink(matches) & (masses.site > 0).all(axis=1) & (charge > 0)
    _tell_of_incomplete(is_complete)
    names = matches["Crosslinker"].to_numpy(object)
    linkers = {name: find_crosslinker(name) or _USUAL_LINKER for name in set(names)}
    psmids = _identifiers(table, matches)

    parts = []
    complete = np.flatnonzero(is_complete)
    for start in range(0, len(complete), MATCHES_AT_ONCE):
        rows = complete[start : start + MATCHES_AT_ONCE]
        fixed = np.full(len(rows), AS_WRITTEN)
        own_linkers = [linkers[name] for name in names[rows]]
        pairs = pairs_of(masses, rows, fixed, charge[rows], own_linkers)
        parts.append(_ion_table(pairs, psmids.iloc[rows]))
    return pd.concat(parts, ignore_index=True)


def _tell_of_incomplete(is_complete: np.ndarray) -> None:
    needs = "two peptides, their link sites and the precursor's charge (column Charge)"
    if not is_complete.any():
        raise InputError(f"No row has what a prediction of fragments needs: {needs}.")
    if not is_complete.all():
        log.warning(
            "%d of %d rows get no predicted fragments, which need %s.",
            (~is_complete).sum(),
            len(is_complete),
            needs,
        )


def _identifiers(table: Sources, matches: pd.DataFrame) -> pd.Series:
    """The reader makes text of a PSMID, but the caller will join on the own values."""
    if isinstance(table, pd.DataFrame) and "PSMID" in table:
        given = table["PSMID"]
        if given.astype("str").tolist() == matches["PSMID"].tolist():
            return given
    return matches["PSMID"]


def _ion_table(pairs: LinkedPairs, psmids: pd.Series) -> pd.DataFrame:
    ions = list_ions(pairs)
    intensity = pd.Series(ions.predict()).where(ions.form < STUB)
    table = pd.DataFrame(
        {
            "PSMID": psmids.array.take(ions.match),
            "peptide": ions.peptide % 2 + 1,
            "ion": pd.array(["b", "y"], "str").take(ions.direction),
            "number": ions.number,
            "charge": ions.charge.astype(int),
            "intensity": intensity / intensity.groupby(ions.peptide).transform("max"),
        }
    )
    order = np.lexsort((ions.charge, ions.number, ions.direction, ions.peptide))
    return table.take(order[ions.form[order] < STUB])
