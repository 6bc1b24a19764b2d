import pandas as pd
import pytest


def _letters(number):
    return "".join("ACDEFGHLMN"[int(digit)] for digit in f"{number:04d}")


@pytest.fixture
def table():
    """Build a table of matches from a dict per row. What a row leaves out is its own and heteromeric."""

    def build(rows):
        full = []
        for number, row in enumerate(rows):
            kind = row.get("kind", "TT")
            decoys = {"Decoy1": kind == "DD", "Decoy2": kind != "TT"}
            defaults = {
                "PSMID": str(number),
                "run": "run",
                "scan": number,
                "Charge": 3,
                "Score": 1.0,
            }
            for side, letter in ((1, "A"), (2, "B")):
                defaults[f"PepSeq{side}"] = f"{'SV'[side - 1]}K{_letters(number)}R"
                defaults[f"Protein{side}"] = (
                    f"{'REV_' * decoys[f'Decoy{side}']}{letter}{number % 7}"
                )
                defaults[f"LinkPos{side}"], defaults[f"PepPos{side}"] = (
                    2,
                    str(100 * number + 20 * side),
                )
            flags = {f"is{name}": name == kind for name in ("TT", "TD", "DD")}
            full.append({**defaults, **decoys, **flags, **row})
        whole = dict.fromkeys(("scan", "Charge", "LinkPos1", "LinkPos2"), "Int64")
        return (
            pd.DataFrame(full)
            .drop(columns="kind", errors="ignore")
            .astype({**whole, "Score": float})
        )

    return build
