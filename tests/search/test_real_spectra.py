import pytest

from benchmarks.search import SETS, agreement, foreign_accepted, search_set


@pytest.mark.parametrize(
    ("name", "required"),
    [
        ("cas9_dss", 206),
        ("ecoli_bs3", 97),
        ("ecoli_dsso", 20),
        ("hsa_bs3", 10),
        ("bsa_dsso_etd", 2),
        ("openms_dss_d0d12", 4),
    ],
)
def test_published_pairs_rank_first(shared, name, required):
    assert agreement(search_set(SETS[name]), name)[0] >= required


def test_foreign_spectra_are_not_accepted(shared):
    matches = search_set(SETS["hsa_sda"])
    assert agreement(matches, "hsa_sda")[0] >= 90
    assert foreign_accepted(matches) <= 1
