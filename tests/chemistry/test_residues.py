from itertools import permutations

from xirtlike.chemistry.residues import formula_mass


def test_a_formula_weighs_the_same_in_any_order_of_summing():
    orders = permutations(["C11", "H16", "N3", "O6", "S2"])
    assert len({formula_mass(" ".join(atoms)) for atoms in orders}) == 1
