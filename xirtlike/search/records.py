"""The arrays that the kernels pass around. Masses are neutral; evidence and costs are natural logarithms."""

from typing import NamedTuple

import numpy as np

MAX_MASS = 16_000.0  # of a precursor
MASS_STEPS = 100  # per dalton, in Peptides.first_at
IMPOSSIBLE = 1e4  # a cost that no evidence pays for

SINGLE, CROSSLINK, NONCOVALENT = range(3)  # what a spectrum can be
FREE, LINKED, STUB = range(
    3
)  # a fragment lacks the link site, carries the partner, or carries a stub
# Evidence for a peptide bound by either end of the linker, with the rest of the precursor's mass on
# any residue, or with nothing attached.
FIRST_END, SECOND_END, ANYWHERE, UNLINKED = range(4)

# `side` is 0 for the N-terminal part, 1 for the C-terminal one. `rate` is how often the ion is seen;
# `before_proline` multiplies it at such a bond.
ION = np.dtype(
    [
        ("side", "i4"),
        ("role", "i4"),
        ("offset", "f8"),
        ("rate", "f8"),
        ("before_proline", "f8"),
    ]
)
# How to turn a peak into the mass of a b or y ion, and for how many of the best peaks.
# A peak taken as LINKED stands for its complement.
PROBE = np.dtype([("offset", "f8"), ("role", "i8"), ("rate", "f8"), ("peaks", "f8")])
# `mass` is all that the precursor holds beside its peptides: the linker and up to two extras (-1: none).
HYPOTHESIS = np.dtype(
    [
        ("kind", "i4"),
        ("loop", "i4"),
        ("extra", "i4", 2),
        ("mass", "f8"),
        ("linker", "f8"),
        ("cost", "f8"),
    ]
)
# One reading of an isotope cluster. `score`, by role, is the likelihood ratio of an exact match.
PEAK = np.dtype(
    [
        *(("mass", "f8"), ("tolerance", "f4"), ("score", "f4", 3)),
        *(("intensity", "f4"), ("rank", "f4"), ("cluster", "i4"), ("charge", "i4")),
    ]
)
# Pairs of fields are by peptide. Positions are 0-based; `extra_at` counts through both peptides.
MATCH = np.dtype(
    [
        *(
            ("peptide", "i8", 2),
            ("site", "i8", 2),
            ("extra_at", "i8", 2),
            ("hypothesis", "i8"),
        ),
        *(
            ("isotope", "i8"),
            ("odds", "f8"),
            ("cost", "f8"),
            ("evidence", "f8", 2),
            ("coverage", "f8", 2),
        ),
        *(
            ("fragments", "f8", 2),
            ("site_delta", "f8"),
            ("explained", "f8"),
            ("diagnostic", "f8"),
        ),
        *(("error_ppm", "f8"), ("peaks", "i8")),
    ]
)


class Peptides(NamedTuple):
    codes: np.ndarray  # zero-padded rows; see `alphabet`
    length: np.ndarray
    mass: np.ndarray  # ascending
    cost: np.ndarray
    sequence: np.ndarray  # shared by the modified forms of one sequence
    first_at: np.ndarray  # the first peptide at or above each step of mass
    code_mass: np.ndarray


class Model(NamedTuple):
    ions: np.ndarray  # ION by activation; rows that pad have no rate
    probes: np.ndarray  # PROBE by activation, likewise
    intact: np.ndarray  # ION: a whole peptide, released from its partner
    reporters: np.ndarray  # masses of the linker with remains of lysine
    hypotheses: np.ndarray
    site_cost: np.ndarray  # by linker end and code
    extra_mass: np.ndarray
    extra_cost: np.ndarray  # by extra and code
    isotope_cost: np.ndarray
    proline: np.ndarray  # by code
    precursor_ppm: float
    peptide_cost: float  # of choosing one peptide from the database


class Batch(NamedTuple):
    """Spectra ready to be scored. Each one's peaks ascend in mass between two sentinels."""

    peaks: np.ndarray
    first_peak: np.ndarray
    mass: np.ndarray  # of the precursor as listed
    activation: np.ndarray
    intensity: np.ndarray  # of all fragments


class Scan(NamedTuple):
    """One spectrum of a batch, set up for look-ups."""

    ions: np.ndarray
    peaks: np.ndarray
    cells: np.ndarray


class Shortlist(NamedTuple):
    """The peptides to score, ascending within each (spectrum, isotope error)."""

    peptide: np.ndarray
    first: np.ndarray  # by spectrum * isotope errors + isotope error
