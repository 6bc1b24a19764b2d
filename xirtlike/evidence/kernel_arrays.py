"""The structured arrays that go into the ion-matching kernel and come out of it."""

import numpy as np

MAX_STUBS = 6

# What the kernel is told of a match. Pairs of values are by peptide, masses in daltons.
CANDIDATE = np.dtype(
    [
        ("first_residue", np.int64, 2),  # a place in the arrays of `PairMasses`
        ("length", np.int64, 2),
        ("site", np.int64, 2),  # from 1
        ("fixed", np.int64),  # one of FIXED_CHOICES
        ("is_homodimer", np.bool_),
        ("charge", np.int64),
        ("linker_mass", np.float64),
        ("stubs", np.float64, MAX_STUBS),
        ("stub_count", np.int64),
        ("first_peak", np.int64),  # a place in the peaks of its batch
        ("peak_count", np.int64),
        ("has_by", np.bool_),  # b and y ions are looked for
        ("has_cz", np.bool_),
        ("ppm", np.float64),  # the fragment tolerance is the sum of these two
        ("daltons", np.float64),
        ("error_offset", np.float64),  # in units of that tolerance
        ("error_spread", np.float64),  # the mean distance from the offset
    ],
    align=True,
)

# What it finds for one peptide. The worse peptide gets no credit for peaks that the
# better one explains.
SUPPORT = np.dtype(
    [
        ("evidence", np.float64),  # in nats
        ("coverage", np.float64),  # the share of bonds seen broken
        ("series", np.float64),  # the longest run of neighbouring ions from one end
        ("linked_fragments", np.float64),  # with the partner or a stub
        ("doublets", np.float64),  # charges at which it shows two different stubs
        ("explained", np.float64),  # the share of the spectrum's intensity
        ("p_ion", np.float64),
        ("pl_ion", np.float64),
        ("plk_ion", np.float64),
        # Of the better peptide, with the partner's mass on its best residue.
        ("evidence_alone", np.float64),
        # In these three, each ion is weighted by the chance that it is real.
        ("ion_count", np.float64),
        ("error_sum", np.float64),  # from the offset
        ("distance_sum", np.float64),  # absolute
    ]
)
BETTER, WORSE = range(2)
