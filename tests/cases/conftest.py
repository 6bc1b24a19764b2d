"""Everyday slips and ordinary files that can give a wrong result. Each folder holds invented inputs."""

import random
import shutil
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def case(cli, tmp_path, monkeypatch):
    """`case(name)` copies that folder's files to an empty one, and gives a way to run commands there."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        done = cli(*line.split())
        assert done.status == status, done.err
        return done.err

    def enter(name=None):
        if name:
            shutil.copytree(Path(__file__).parent / name, tmp_path, dirs_exist_ok=True)
        return run

    return enter


@pytest.fixture
def learnable():
    """700 invented matches. The first 400 are right, and elute as they should."""
    rng = random.Random(1)

    def peptide():
        before = rng.choices("ADEFGLSVW", k=3)
        after = rng.choices("ADEFGLSVW", k=rng.randint(3, 9))
        return "".join([*before, "K", *after, "R"])

    rows = []
    for scan in range(1, 701):
        first = peptide()
        second = peptide()
        is_right = scan <= 400
        greasy = sum(map((first + second).count, "FLVW"))
        minutes = 10 + 4 * greasy + rng.gauss(0, 1) if is_right else rng.uniform(10, 80)
        prefix = "REV_" if not is_right and scan % 2 else ""
        row = {
            "PSMID": scan,
            "scan": scan,
            "PepSeq1": first,
            "PepSeq2": second,
            "Protein1": f"A{scan % 40}",
            "Protein2": f"{prefix}B{scan % 37}",
            "PepPos1": scan,
            "PepPos2": scan,
            "Score": round(rng.gauss(9 if is_right else 5, 1.2), 1),
            "rp": round(minutes, 2),
        }
        rows.append(row)
    return pd.DataFrame(rows).assign(run="r1", LinkPos1=4, LinkPos2=4)
