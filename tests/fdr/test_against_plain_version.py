"""The four levels against loops over dicts, on random tables full of ties, repeats and shared peptides."""

import math
from collections import defaultdict

import numpy as np
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import estimate_fdr
from xirtlike.fdr.settings import FdrSettings


def random_rows(rng):
    peptides = []
    for number in range(14):
        places = [
            (f"P{rng.integers(4)}", 1 + 5 * rng.integers(4))
            for _ in range(rng.choice([1, 1, 2]))
        ]
        peptides.append(("KAK" + "ACDEFGHLMNPQST"[number], places))
    rows = []
    for number in range(250):
        row = {"scan": number, "Charge": rng.integers(3, 5)}
        for side in (1, 2):
            (sequence, places), decoy = (
                peptides[rng.integers(14)],
                bool(rng.random() < 0.2),
            )
            row[f"PepSeq{side}"], row[f"Decoy{side}"] = sequence + "KR"[decoy], decoy
            row[f"LinkPos{side}"] = rng.choice([1, 1, 3])
            row[f"Protein{side}"] = ";".join(
                "REV_" * decoy + name for name, _ in places
            )
            row[f"PepPos{side}"] = ";".join(str(start) for _, start in places)
        decoys = row["Decoy1"] + row["Decoy2"]
        rows.append(
            row
            | {
                "kind": ("TT", "TD", "DD")[decoys],
                "Score": rng.integers(1, 25 - 6 * bool(decoys)),
            }
        )
    return rows


def places(row, side):
    names = row[f"Protein{side}"].replace("REV_", "").split(";")
    return list(zip(names, map(int, row[f"PepPos{side}"].split(";")), strict=True))


def key(row, level):
    def end(side):
        site, decoy = row[f"LinkPos{side}"], row[f"Decoy{side}"]
        if level == "residue_pairs":
            return decoy, frozenset(
                (name, start + site) for name, start in places(row, side)
            )
        if level == "ppis":
            return decoy, frozenset(name for name, _ in places(row, side))
        return row[f"PepSeq{side}"], site

    return frozenset([end(1), end(2)]), row["Charge"] if level == "csms" else None


def is_copy(row):
    return row["kind"] == "DD" and row["PepSeq1"] == row["PepSeq2"]


def q_at(score, items):
    def fdr(threshold):
        kinds = [
            "TD" if is_copy(row) else row["kind"]
            for other, row in items
            if other >= threshold
        ]
        return min(
            max(kinds.count("TD") - kinds.count("DD"), 0) / max(kinds.count("TT"), 1), 1
        )

    return min(
        fdr(threshold)
        for threshold in {score, *(other for other, _ in items if other <= score)}
    )


def plain_levels(rows, cut):
    """The q-value of each row, and (kind, score, q-value) of each higher item, for one group."""
    best = {key(row, "csms"): row for row in sorted(rows, key=lambda row: row["Score"])}
    items = [
        (row["Score"] ** 2, row) for row in best.values()
    ]  # squares stay whole, so ties are exact
    q = {square: q_at(square, items) for square in {row["Score"] ** 2 for row in rows}}
    found = {"csms": {row["scan"]: q[row["Score"] ** 2] for row in rows}}
    for level in ("peptide_pairs", "residue_pairs", "ppis"):
        parts = defaultdict(list)
        for square, row in items:
            if q[square] <= cut:
                parts[key(row, level)].append((square, row))
        items = [
            (
                sum(square for square, _ in part),
                max(part, key=lambda each: (each[0], -each[1]["scan"]))[1],
            )
            for part in parts.values()
        ]
        q = {square: q_at(square, items) for square in {square for square, _ in items}}
        found[level] = sorted(
            (row["kind"], round(math.sqrt(square), 6), q[square])
            for square, row in items
        )
    return found


@pytest.mark.parametrize("seed", range(8))
def test_every_level_agrees(table, seed):
    rows = random_rows(np.random.default_rng(seed))
    matches = table(rows)
    levels = estimate_fdr(
        matches,
        set_up_competition(matches, FdrSettings(lower_cut=0.3, estimate="counted")),
    )
    groups = defaultdict(list)
    for row in rows:
        gaps = [
            abs(a - b)
            for one, a in places(row, 1)
            for other, b in places(row, 2)
            if one == other
        ]
        groups[
            "consecutive" if 5 in gaps else "self" if gaps else "heteromeric"
        ].append(row)
    assert matches["scan"][levels.csms["excluded"] != ""].tolist() == [
        r["scan"] for r in groups["consecutive"]
    ]
    for group in ("self", "heteromeric"):
        expected = plain_levels(groups[group], 0.3)
        in_group = (levels.csms["fdrGroup"] == group) & (levels.csms["excluded"] == "")
        assert levels.csms["q_value"][in_group].to_dict() == expected.pop("csms")
        for level, items in expected.items():
            found = getattr(levels, level).query("fdrGroup == @group")
            kinds = np.select([found["isTT"], found["isTD"]], ["TT", "TD"], "DD")
            assert items
            assert (
                sorted(
                    zip(kinds, found["Score"].round(6), found["q_value"], strict=True)
                )
                == items
            )
