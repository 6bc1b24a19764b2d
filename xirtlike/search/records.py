"""The arrays that the kernels pass around.

Masses are neutral and in daltons. Evidence is the natural logarithm of a likelihood
ratio, and a cost is the negative logarithm of a prior, so that the one pays for the
other. Positions are 0-based.
"""

from typing import NamedTuple

import numpy as np

MAX_MASS = 16_000.0  # of a precursor
MAX_PEAKS = 1000  # per spectrum; the most intense ones are kept
MAX_READINGS = 4  # of one isotope cluster
LONGEST_PEPTIDE = 100  # residues; the highest `max_length`
IMPOSSIBLE = 1e4  # a cost that no evidence pays for

MASS_STEPS = 100  # per dalton, in Peptides.first_at
BINS_PER_DALTON = 250  # in the fragment index
HALF_BIN = 0.5 / BINS_PER_DALTON  # daltons
# Lighter fragments are shared by too many peptides to tell any apart; heavier ones add
# nothing.
LIGHTEST_INDEXED = 200
HEAVIEST_INDEXED = 1600
POINTS_PER_NAT = 2.0  # a preliminary score is evidence in whole points, up to 255

# What a spectrum can be.
SINGLE, CROSSLINK, NONCOVALENT = range(3)
# The role of a fragment: it lacks the link site, carries the partner, or carries a
# stub.
FREE, LINKED, STUB = range(3)
# The four kinds of evidence for a peptide: bound by either end of the linker, with the
# rest of the precursor's mass on any residue, or with nothing attached.
FIRST_END, SECOND_END, ANYWHERE, UNLINKED = range(4)

# A kind of ion that is expected at each bond.
ION = np.dtype(
    [
        ("side", "i4"),  # 0 for the N-terminal part, 1 for the C-terminal one
        ("role", "i4"),
        ("offset", "f8"),  # its mass minus that of its residues
        ("rate", "f8"),  # how often it is seen
        ("before_proline", "f8"),  # multiplies the rate at such a bond
    ]
)
# How to turn a peak into the mass of a plain b or y ion. A peak taken as LINKED stands
# for its complement.
QUERY_RULE = np.dtype(
    [
        ("offset", "f8"),
        ("role", "i8"),
        ("rate", "f8"),
        ("peaks", "f8"),  # how many of the most intense peaks are read so
    ]
)
# A mass to look up in the database.
QUERY_PEAK = np.dtype(
    [
        ("mass", "f8"),
        ("tolerance", "f8"),
        ("score", "f8"),  # the peak score times the ion's rate
    ]
)
# A way to explain a precursor, but for the peptides. An adduct is a mono-link, a
# loop-link or a rare modification: a mass that is placed on a residue only once a
# candidate needs it.
HYPOTHESIS = np.dtype(
    [
        ("kind", "i4"),
        ("loop", "i4"),  # whether the first adduct is a loop-link
        ("adducts", "i4", 2),  # -1 for none
        ("mass", "f8"),  # of linker and adducts
        ("linker", "f8"),  # the mass of the light or heavy form
        ("cost", "f8"),
    ]
)
# An isotope cluster, read at one charge and with one monoisotopic peak.
PEAK = np.dtype(
    [
        ("mass", "f8"),
        ("tolerance", "f4"),
        ("score", "f4", 3),  # by role, the likelihood ratio of an exact match
        ("intensity", "f4"),
        ("rank", "f4"),  # by intensity from 1, divided by the belief in this reading
        ("cluster", "i4"),  # the position of its first peak in the spectrum
        ("charge", "i4"),
    ]
)
# A full explanation of a spectrum. Fields of two values are by peptide, but for
# `adduct_at`.
CANDIDATE = np.dtype(
    [
        ("peptide", "i8", 2),  # a single peptide stands twice
        ("site", "i8", 2),  # -1 without a link
        ("adduct_at", "i8", 2),  # by adduct, counted through both peptides; -1 for none
        ("hypothesis", "i8"),  # -1 for no candidate
        ("isotope", "i8"),  # peaks by which the listed precursor is too high
        ("odds", "f8"),  # all evidence less all costs; it ranks the candidates
        ("cost", "f8"),  # all costs but that of choosing peptides from the database
        ("evidence", "f8", 2),
        ("coverage", "f8", 2),
        ("fragments", "f8", 2),
        ("site_delta", "f8"),
        ("explained", "f8"),  # share of the intensity
        ("diagnostic", "f8"),
        ("precursor_ppm", "f8"),  # observed minus calculated
        ("fragment_ppm", "f8"),  # likewise, typical of the matched ions
        ("peaks", "i8"),  # matched isotope clusters
    ]
)


class Peptides(NamedTuple):
    """Targets, decoys and their modified forms, by ascending mass."""

    codes: np.ndarray  # (peptides, longest), padded with 0; see `alphabet`
    length: np.ndarray  # (peptides,)
    mass: np.ndarray  # (peptides,)
    cost: np.ndarray  # (peptides,), of missed cleavages and modifications
    sequence: np.ndarray  # (peptides,), a number that the forms of one sequence share
    first_at: np.ndarray  # by step of mass, the first peptide at or above it
    code_mass: np.ndarray  # (256,)


class FragmentIndex(NamedTuple):
    """For each narrow bin of mass, the peptides that have a b or y ion in it."""

    first: np.ndarray  # (bins + 1,), where each bin starts in `entries`
    entries: np.ndarray  # peptides, ascending in each bin, to stop reading at a mass
    prior: np.ndarray  # (peptides,), the preliminary score before any peak is seen


class ScoringModel(NamedTuple):
    """Which ions to expect, and what each assumption costs."""

    ions: np.ndarray  # (ion series sets, ions) of ION; rows that pad have no rate
    query_rules: np.ndarray  # (ion series sets, rules) of QUERY_RULE; likewise
    intact: np.ndarray  # ION: a whole peptide, released from its partner
    reporters: np.ndarray  # masses of the linker with remains of lysine
    hypotheses: np.ndarray  # HYPOTHESIS
    site_cost: np.ndarray  # (2, 256), by linker end and code
    binding_cost: np.ndarray  # the same, less the cost of a vacancy that it fills
    adduct_mass: np.ndarray  # (adducts,)
    adduct_cost: np.ndarray  # (adducts, 256), by code
    vacancy_cost: np.ndarray  # (256,), of lacking a fixed modification, if unlinked
    isotope_cost: np.ndarray  # by isotope error, from 0
    proline: np.ndarray  # (256,), whether a code is proline
    precursor_ppm: float
    peptide_cost: float  # of choosing one peptide from the database
    decoys_per_target: int


class SpectrumBatch(NamedTuple):
    """Spectra that are ready to be scored."""

    peaks: np.ndarray  # PEAK; a spectrum's ascend in mass between two sentinels
    first_peak: np.ndarray  # (spectra + 1,)
    mass: np.ndarray  # (spectra,), of the precursor as listed
    series: np.ndarray  # (spectra,), the set of ion series that the activation gives
    intensity: np.ndarray  # (spectra,), of all fragments


class QueryPeaks(NamedTuple):
    """The masses to look up for a batch."""

    peaks: np.ndarray  # QUERY_PEAK, spectrum by spectrum
    first: np.ndarray  # (spectra + 1,)


class Shortlist(NamedTuple):
    """The peptides to score, in one group for each spectrum and isotope error."""

    peptide: np.ndarray  # ascending within each group
    first: np.ndarray  # (spectra * isotope errors + 1,)
