"""Where the link sits, and whether consecutive peptides are linked at all."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from xirtlike.chemistry.crosslinkers import (
    ANY_RESIDUE,
    C_TERMINUS,
    N_TERMINUS,
    Crosslinker,
    ReactiveEnd,
)
from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.chemistry.link_sites import (
    ANY_SITE_COST,
    MINOR_SITE_COST,
    site_probabilities,
)
from xirtlike.chemistry.residues import AMMONIA, WATER
from xirtlike.evidence.backbone import (
    Backbone,
    crosslink_backbone,
    find_backbone,
    peaks_of,
)
from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.pairs import PeptideRows

# The ions of one spectrum are not independent, so their sum is too sure of itself.
_TEMPERING = 0.75
# The odds of seeing an ion are the same for all, so that those which two readings share
# cancel. A peak can also lie where the wrong reading wants one: an internal fragment, or
# an ion that has lost the linker. So no single peak decides.
_ODDS_IF_RIGHT = 0.5
_ODDS_IF_WRONG = 0.005
# Ions less ammonia, and a ions, by direction. They say little of a peptide, but much of
# a site. Water is left out: an acid that has lost its linker is lighter by just that.
_SATELLITE_LOSSES = np.array([(AMMONIA, AMMONIA), (-SERIES_OFFSET["a"], np.nan)])
_ODDS_OF_SATELLITE = 0.05
_ACIDS = list(b"DE")

# Places in the table of `_end_costs` that no letter takes.
_ANYWHERE, _PROTEIN_START, _PROTEIN_END = range(1, 4)


def _evidence(found: np.ndarray, odds: float = _ODDS_IF_RIGHT) -> np.ndarray:
    """For one reading of the same peptides against another; 0 without a peak."""
    ratio = found["ratio"].astype(float)
    return np.log1p(odds * ratio) - np.log1p(_ODDS_IF_WRONG * ratio)


def probable_sites(
    batch: MatchBatch,
    backbone: Backbone,
    linkers: Sequence[Crosslinker],
    may_start_protein: np.ndarray,
) -> np.ndarray:
    """The probability of each residue; shape (matches, 2, residues).

    `linkers` is by match, and `may_start_protein` by peptide.
    """
    peptides = backbone.peptides
    match = backbone.match
    side = peptides.bonds.peptide[:, None] % 2
    # A diazirine can leave its residue without a trace, but only if that is an acid.
    binds_any = [ANY_RESIDUE in linker.ends[1].sites for linker in linkers]
    holds_on = np.repeat(binds_any, 2)[:, None] & ~np.isin(peptides.letters, _ACIDS)

    def by_site(ions: Backbone, odds: float, is_taken: np.ndarray) -> np.ndarray:
        """`is_taken` marks, for each side, the peaks that say nothing of its site."""
        plain = _evidence(ions.plain, odds) * ~is_taken[side, ions.plain["peak"]]
        linked = _evidence(ions.linked, odds) * ~is_taken[side, ions.linked["peak"]]
        loaded = linked * (ions.linked["peak"] != ions.plain["peak"])
        return np.where(
            holds_on, ions.by_site(plain, loaded), ions.by_site(plain, linked)
        )

    # Both peptides of a homodimer explain the same peaks.
    partner_side = np.where(batch.pairs.is_homodimer[match, None], -1, 1 - side)
    stated = backbone.as_stated()
    is_taken = np.array(
        [peaks_of(batch, match, stated, partner_side == own) for own in range(2)]
    )
    evidence = by_site(backbone, _ODDS_IF_RIGHT, is_taken)
    for found in (backbone.plain, backbone.linked):
        is_taken |= peaks_of(batch, match, found, found["in_range"])
    for loss in _SATELLITE_LOSSES:
        satellites = crosslink_backbone(batch, loss)
        evidence += by_site(satellites, _ODDS_OF_SATELLITE, is_taken)

    cost = _site_costs(peptides, linkers, may_start_protein)
    matches = len(linkers)
    return site_probabilities(
        _TEMPERING * evidence.reshape(matches, 2, -1), cost.reshape(matches, 2, 2, -1)
    )


def _site_costs(
    peptides: PeptideRows,
    linkers: Sequence[Crosslinker],
    may_start_protein: np.ndarray,
) -> np.ndarray:
    """Minus the log prior; shape (peptides, 2 ends, residues)."""
    # Hashing a linker is slow, and the matches of one linker share one object.
    identities = list(map(id, linkers))
    _, first, kind = np.unique(identities, return_index=True, return_inverse=True)
    tables = np.array([list(map(_end_costs, linkers[row].ends)) for row in first])
    kind = kind.repeat(2)[:, None]
    # By peptide, residue and end.
    by_letter = tables[kind, :, peptides.letters]
    anywhere = tables[kind, :, _ANYWHERE]

    position = np.arange(1, peptides.letters.shape[1] + 1)
    is_reported = position == peptides.site[:, None]
    is_last = position == peptides.length[:, None]
    # Proteases do not cut after a linked lysine.
    was_cut = is_last & (peptides.letters == ord("K"))
    is_free = is_reported | ~(was_cut | peptides.is_occupied)
    cost = np.where(is_free[..., None], by_letter, anywhere)
    is_start = (position == 1) & may_start_protein[:, None]
    at_start = np.minimum(cost, tables[kind, :, _PROTEIN_START])
    cost = np.where(is_start[..., None], at_start, cost)
    # Only the engine knows which peptides end their protein.
    at_end = np.minimum(cost, tables[kind, :, _PROTEIN_END])
    cost = np.where((is_last & is_reported)[..., None], at_end, cost)
    # It may also have allowed a site that we do not know for this linker.
    cost[is_reported & np.isinf(cost).all(axis=2)] = MINOR_SITE_COST
    return cost.swapaxes(1, 2)


@lru_cache(maxsize=64)
def _end_costs(end: ReactiveEnd) -> np.ndarray:
    """By ASCII code. A linker that is known only by its mass may bind anything."""
    binds_any = ANY_RESIDUE in end.sites or not end.sites
    table = np.full(128, ANY_SITE_COST if binds_any else np.inf)
    places = {N_TERMINUS: _PROTEIN_START, C_TERMINUS: _PROTEIN_END}
    for sites, cost in ((end.minor_sites, MINOR_SITE_COST), (end.sites, 0.0)):
        for site in set(sites) - {ANY_RESIDUE}:
            place = places.get(site) or ord(site)
            table[place] = min(table[place], cost)
    return table


def consecutive_delta(batch: MatchBatch, first_leads: np.ndarray) -> np.ndarray:
    """The lead, in nats, of each crosslink over one long peptide with a mono-link.

    The two weigh the same. `first_leads` tells for each match whether its first peptide
    comes first in the protein. The mono-link is tried on every residue.
    """
    pairs = batch.pairs
    matches = np.arange(len(pairs))
    found = crosslink_backbone(batch).as_stated()
    evidence = _evidence(found)
    # The two peptides can have ions in common, such as y1.
    is_repeat = np.ones(found.shape, bool)
    is_repeat.flat[np.unique(found["peak"], return_index=True)[1]] = False
    evidence[is_repeat] = 0
    as_crosslink = pairs.peptides.by_peptide(evidence).reshape(-1, 2).sum(axis=1)

    leading = 2 * matches + ~first_leads
    joined = _joined(pairs.peptides[leading], pairs.peptides[leading ^ 1])
    long = find_backbone(batch, joined, matches, pairs.linker_mass + WATER)
    by_site = long.by_site(_evidence(long.plain), _evidence(long.linked))
    return as_crosslink - by_site.max(axis=1)


def _joined(first: PeptideRows, second: PeptideRows) -> PeptideRows:
    letters = np.hstack([first.letters, second.letters])
    masses = np.hstack([first.residue_mass, second.residue_mass])
    padding_last = np.argsort(letters == 0, axis=1, kind="stable")
    return PeptideRows(
        letters=np.take_along_axis(letters, padding_last, axis=1),
        residue_mass=np.take_along_axis(masses, padding_last, axis=1),
        site=first.site,
    )
