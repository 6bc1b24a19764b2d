import numpy as np
import pandas as pd
import pytest
from scipy import stats

from xirtlike.comparison.moderated_test import benjamini_hochberg, moderated_p_values

CONDITIONS = pd.Series(list("aaabbb"), list("123456"))


def amounts(links, seed=0):
    """Nothing changes, and each link has a variance of its own."""
    rng = np.random.default_rng(seed)
    deviation = 0.3 * np.sqrt(6 / rng.chisquare(6, (links, 1)))
    values = rng.normal(20, 2, (links, 1)) + deviation * rng.normal(size=(links, 6))
    return pd.DataFrame(values, columns=CONDITIONS.index)


def test_p_values_are_uniform_where_nothing_changes():
    p = moderated_p_values(amounts(5000), CONDITIONS, "a")["b"]
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert (p < 0.01).mean() == pytest.approx(0.01, abs=0.004)


def test_it_finds_more_than_a_plain_t_test():
    table = amounts(500)
    table.iloc[:50, 3:] += 1.5
    moderated = moderated_p_values(table, CONDITIONS, "a")["b"]
    plain = pd.Series(
        stats.ttest_ind(table.iloc[:, :3], table.iloc[:, 3:], axis=1).pvalue
    )
    found, found_plainly = (
        (benjamini_hochberg(p)[:50] <= 0.05).sum() for p in (moderated, plain)
    )
    assert found >= 38 and found > 1.3 * found_plainly


def test_with_too_few_links_to_pool_it_is_the_plain_test():
    table = amounts(2)
    plain = stats.ttest_ind(table.iloc[:, :3], table.iloc[:, 3:], axis=1).pvalue
    assert moderated_p_values(table, CONDITIONS, "a")["b"].tolist() == pytest.approx(
        plain
    )


def test_one_amount_in_a_condition_gets_no_p_value():
    table = amounts(20)
    table.iloc[0, :2] = np.nan
    q = benjamini_hochberg(moderated_p_values(table, CONDITIONS, "a")["b"])
    assert q.isna().tolist() == [True] + [False] * 19
