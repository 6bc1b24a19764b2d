"""What a tandem spectrum says about whether its two peptides are linked."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, N_TERMINUS, Crosslinker
from xirtlike.chemistry.fragments import ACTIVATION_SERIES, fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.studies.annotation import (
    Hits,
    PeakFinder,
    annotate,
    from_start,
    holds_site,
)
from xirtlike.studies.observations import Observation

_SAME_MASS = 0.01
_CLUSTERED_SHARE = 0.2  # of the hits; below it, the spectrum is taken to be deisotoped


class TandemEvidence(NamedTuple):
    """Columns of the study's table. The first three are shares of the intensity."""

    explained_linked: float
    explained_unlinked: float
    intact_intensity: float
    linked_fragments: int  # peaks that only a link explains
    unlinked_fragments: int  # peaks that only two linear peptides explain
    intact_charges: int
    loop_possible: bool
    link_can_break: bool


def tandem_evidence(observation: Observation) -> TandemEvidence:
    """Read a spectrum both as a crosslink and as two linear peptides."""
    peaks = PeakFinder(observation)
    linker = observation.linker
    # SDA's ester with an acid leaves nothing or the whole linker, as if never linked.
    stubs = [
        stub for stub in linker.stubs if stub and abs(stub - linker.mass) > _SAME_MASS
    ]
    ions, linked = annotate(observation, peaks, stubs)
    unlinked = _best_unlinked_reading(observation, peaks)

    masses = [peptide.mass() for peptide in observation.peptides]
    with_stubs = peaks.find(np.add.outer(masses, stubs).ravel())
    free = peaks.find(np.add.outer(masses, [0, linker.mass]).ravel())

    # Chance matches are mostly lone peaks, so where there are clusters only they count.
    is_confirmed = linked.found["is_confirmed"]
    is_deisotoped = is_confirmed.sum() < _CLUSTERED_SHARE * len(is_confirmed)
    is_credible = is_confirmed | is_deisotoped
    shows_link = holds_site(observation, ions)[linked.ion] & is_credible
    proof = np.union1d(linked.peak[shows_link], with_stubs.peak)

    first, second = observation.peptides
    has_acid = not set("DE").isdisjoint(first.sequence + second.sequence)
    return TandemEvidence(
        explained_linked=peaks.explained(linked),
        explained_unlinked=peaks.explained(unlinked),
        intact_intensity=peaks.explained(free),
        linked_fragments=len(np.setdiff1d(proof, unlinked.peak)),
        unlinked_fragments=len(np.setdiff1d(unlinked.peak, linked.peak)),
        intact_charges=int(np.bincount(free.ion).max(initial=0)),
        loop_possible=can_loop(first, linker) or can_loop(second, linker),
        link_can_break=len(stubs) < len(linker.stubs) and has_acid,
    )


def can_loop(peptide: Peptide, linker: Crosslinker) -> bool:
    """Whether a peptide can carry a linker's whole mass, as a loop."""
    if any(ANY_RESIDUE in end.sites for end in linker.ends):
        return True
    # The last residue was cut, so not linked. A methionine may begin the protein.
    sites = list(peptide.sequence[:-1])
    if peptide.sequence.startswith("M"):
        sites.append(N_TERMINUS)
    places = []
    for end in linker.ends:
        places.append({place for place, site in enumerate(sites) if site in end.sites})
    return all(places) and len(set.union(*places)) >= 2


def _best_unlinked_reading(observation: Observation, peaks: PeakFinder) -> Hits:
    """The hits of two linear peptides, with the linker's mass on the best residue."""
    first, second = (
        replace(peptide, link_site=None) for peptide in observation.peptides
    )
    ions = fragments(first, second, 0.0, ACTIVATION_SERIES[observation.activation])
    with_linker = ions.mass + observation.linker.mass
    hits = peaks.find(np.concatenate([ions.mass, with_linker]))
    is_shifted, ion = np.divmod(hits.ion, len(ions.mass))

    # A row for each residue that may carry the linker, a column for each hit.
    lengths = [len(first.sequence), len(second.sequence)]
    side = np.repeat([0, 1], lengths)[:, None]
    positions = [np.arange(1, length + 1) for length in lengths]
    position = np.concatenate(positions)[:, None]
    is_after_residue = ions.cleavage[ion] >= position
    holds_residue = is_after_residue == from_start(ions)[ion]
    holds_residue &= ions.peptide[ion] == side
    agrees = holds_residue == is_shifted.astype(bool)
    explained = agrees @ peaks.intensity[hits.peak]
    return hits[agrees[explained.argmax()]]
