"""How sure the link of each best match is: of its sites, and of being a link at all."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.chemistry.link_sites import site_probabilities
from xirtlike.chemistry.residues import AMMONIA, WATER
from xirtlike.search.database.peptide_database import Database
from xirtlike.search.records import (
    CROSSLINK,
    IMPOSSIBLE,
    SINGLE,
    Peptides,
    ScoringModel,
    SpectrumBatch,
)
from xirtlike.search.scoring.link_evidence import (
    lead_over_one_peptide,
    loop_evidence,
    site_evidence,
)
from xirtlike.search.scoring.peak_lookup import new_lookup

_LOSSES = (WATER, AMMONIA)  # from any ion
_A_ION_LOSS = -SERIES_OFFSET["a"]
_SATELLITE_SHARE = 0.3  # of the rate of the ion that it comes from


class _Links(NamedTuple):
    """Matches spelt out by residue."""

    spectrum: np.ndarray  # (matches,), in the batch
    mass: np.ndarray  # (matches,), as calculated
    site: np.ndarray  # (matches, 2)
    residues: np.ndarray  # (matches, 2, longest), masses with their adducts
    codes: np.ndarray  # likewise
    adduct: np.ndarray  # likewise; -1 for none

    def subset(self, rows: np.ndarray) -> "_Links":
        return _Links(*(column[rows] for column in self))

    def for_kernels(self) -> tuple[np.ndarray, ...]:
        return self.spectrum, self.mass, self.site, self.residues


def localise(
    batch: SpectrumBatch, matches: np.ndarray, database: Database, model: ScoringModel
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the sites of one CANDIDATE per spectrum. The likeliest are set in place.

    Returns the `site_probability` and `consecutive_delta` of `BestMatches`.
    """
    peptides = database.peptides
    probability = np.full((len(matches), 2, peptides.codes.shape[1]), np.nan)
    delta = np.full(len(matches), np.nan)
    hypotheses = model.hypotheses[matches["hypothesis"]]
    with_satellites = model._replace(ions=_with_satellites(model.ions))
    exists = matches["odds"] > -np.inf

    rows = np.flatnonzero(exists & (hypotheses["kind"] == CROSSLINK))
    if len(rows):
        links = _spelt_out(matches, rows, peptides, model)
        sites, of_links = _of_crosslinks(batch, links, database, with_satellites)
        matches["site"][rows] = sites
        probability[rows] = _padded(of_links, peptides)
        links = links._replace(site=sites)
        follows = database.follow_each_other(matches["peptide"][rows])
        delta[rows] = _consecutive_delta(batch, links, follows, model)

    rows = np.flatnonzero(exists & (hypotheses["loop"] > 0))
    if len(rows):
        matches["adduct_at"][rows, 0] = -1
        loops = _spelt_out(matches, rows, peptides, model)
        sites, of_loops = _of_loops(batch, loops, with_satellites)
        matches["site"][rows] = sites
        matches["adduct_at"][rows, 0] = sites[:, 0]
        probability[rows] = _padded(of_loops, peptides)
    return probability, delta


def _with_satellites(ions: np.ndarray) -> np.ndarray:
    """Add the losses and a ions. They say little of a peptide, but much of a site."""
    kinds = [ions]
    for loss in (*_LOSSES, _A_ION_LOSS):
        satellites = ions.copy()
        satellites["offset"] -= loss
        satellites["rate"] *= _SATELLITE_SHARE
        if loss == _A_ION_LOSS:
            satellites["rate"][ions["side"] == 1] = 0
        kinds.append(satellites)
    return np.hstack(kinds)


def _likeliest_pair(joint: np.ndarray) -> np.ndarray:
    """Where each of (matches, longest, longest) is highest, of shape (matches, 2)."""
    best = joint.reshape(len(joint), -1).argmax(axis=1)
    return np.stack(np.divmod(best, joint.shape[2]), axis=1)


def _padded(probability: np.ndarray, peptides: Peptides) -> np.ndarray:
    missing = peptides.codes.shape[1] - probability.shape[2]
    return np.pad(probability, [(0, 0), (0, 0), (0, missing)])


def _spelt_out(
    matches: np.ndarray, rows: np.ndarray, peptides: Peptides, model: ScoringModel
) -> _Links:
    chosen = matches[rows]
    hypotheses = model.hypotheses[chosen["hypothesis"]]
    length = peptides.length[chosen["peptide"]].astype(np.int64)
    codes = peptides.codes[chosen["peptide"], : length.max()]
    adduct = np.full(codes.shape, -1)
    row, which = np.nonzero(chosen["adduct_at"] >= 0)
    at = chosen["adduct_at"][row, which]
    side = (at >= length[row, 0]).astype(np.int64)
    adduct[row, side, at - side * length[row, 0]] = hypotheses["adducts"][row, which]
    residues = peptides.code_mass[codes] + np.append(model.adduct_mass, 0.0)[adduct]
    first, second = peptides.mass[chosen["peptide"]].T
    mass = first + second * (hypotheses["kind"] != SINGLE) + hypotheses["mass"]
    return _Links(rows, mass, chosen["site"].copy(), residues, codes, adduct)


def _binding_costs(links: _Links, model: ScoringModel) -> np.ndarray:
    """Of shape (matches, 2 peptides, 2 ends of the linker, longest)."""
    cost = model.binding_cost[:, links.codes]
    cost[:, links.adduct >= 0] = IMPOSSIBLE
    return np.moveaxis(cost, 0, 2)


def _of_crosslinks(
    batch: SpectrumBatch, links: _Links, database: Database, model: ScoringModel
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest two sites of each crosslink, and the probabilities by residue."""
    cost = _binding_costs(links, model)
    is_site = cost.min(axis=2) < IMPOSSIBLE / 2
    evidence = site_evidence(batch, model, new_lookup(), links.for_kernels(), is_site)
    value = evidence[:, :, None] - cost
    weight = np.exp(value - value.max(axis=(2, 3), keepdims=True))
    # Two sites that suit the linker either way round have two ways to be linked.
    joint = weight[:, 0].transpose(0, 2, 1) @ weight[:, 1, ::-1]
    links = links._replace(site=_likeliest_pair(joint))

    # A residue that something blocks could have changed places with the link.
    blocking = _blocking_masses(links, database, model)
    link, side, at = np.nonzero(blocking)
    site = links.site[link, side]
    swapped = links.subset(link)
    swap = np.arange(len(link))
    swapped.residues[swap, side, at] -= blocking[link, side, at]
    swapped.residues[swap, side, site] += blocking[link, side, at]
    is_site = np.zeros(swapped.codes.shape, bool)
    is_site[swap, side, at] = True
    if_swapped = site_evidence(
        batch, model, new_lookup(), swapped.for_kernels(), is_site
    )
    evidence[link, side, at] = if_swapped[is_site]
    cost[link, side, :, at] = cost[link, side, :, site]
    return links.site, site_probabilities(evidence, cost)


def _blocking_masses(
    links: _Links, database: Database, model: ScoringModel
) -> np.ndarray:
    """By residue, the mass of a modification that could be on the link site instead."""
    site_code = np.take_along_axis(links.codes, links.site[:, :, None], axis=2)
    fits_site = model.adduct_cost[links.adduct, site_code] < IMPOSSIBLE / 2
    takes_linker = model.site_cost.min(axis=0)[links.codes] < IMPOSSIBLE / 2
    is_movable = (links.adduct >= 0) & fits_site & takes_linker
    blocking = np.where(is_movable, model.adduct_mass[links.adduct], 0.0)

    # The site may lack a fixed modification, which others of its kind bear.
    letter = database.alphabet.table(lambda residue: ord(residue.letter), 0, np.uint8)
    is_cut = database.alphabet.table(lambda residue: residue.is_cut, False, bool)
    is_vacant = model.vacancy_cost > 0
    is_blocked = is_vacant[site_code] & (letter[links.codes] == letter[site_code])
    is_blocked &= ~is_vacant[links.codes] & (links.adduct < 0)
    is_blocked &= ~is_cut[links.codes]
    code_mass = database.peptides.code_mass
    return np.where(is_blocked, code_mass[links.codes] - code_mass[site_code], blocking)


def _of_loops(
    batch: SpectrumBatch, loops: _Links, model: ScoringModel
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest two sites of each loop, and the probabilities by residue."""
    one_end, other_end = np.moveaxis(_binding_costs(loops, model)[:, 0], 1, 0)
    cost = one_end[:, :, None] + other_end[:, None, :]
    cost = np.minimum(cost, cost.transpose(0, 2, 1))
    cost[:, np.tri(cost.shape[1], dtype=bool)] = np.inf
    inputs = (loops.spectrum, loops.mass, loops.residues[:, 0].copy())
    evidence = loop_evidence(batch, model, new_lookup(), inputs, cost < IMPOSSIBLE / 2)
    value = evidence - cost
    joint = np.exp(value - value.max(axis=(1, 2), keepdims=True))
    joint /= joint.sum(axis=(1, 2), keepdims=True)
    by_residue = np.stack([joint.sum(axis=2), joint.sum(axis=1)], axis=1)
    return _likeliest_pair(joint), by_residue


def _consecutive_delta(
    batch: SpectrumBatch, links: _Links, follows: np.ndarray, model: ScoringModel
) -> np.ndarray:
    """The lead of each crosslink over its peptides as one; NaN unless they can be.

    `follows`, of shape (links, 2), tells whether each peptide follows its partner.
    """
    link, second = np.nonzero(follows)
    halves = [links.residues[link, 1 - second], links.residues[link, second]]
    padded = np.hstack(halves)
    padding_last = np.argsort(padded == 0, axis=1, kind="stable")
    joined = np.take_along_axis(padded, padding_last, axis=1)
    inputs = links.subset(link).for_kernels()
    lead = lead_over_one_peptide(batch, model, new_lookup(), inputs, joined)
    delta = np.full(len(follows), np.nan)
    np.fmin.at(delta, link, lead)
    return delta
