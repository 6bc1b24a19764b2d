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
    """700 invented matches, of which the first 400 are right and elute as their sequences say."""
    rng = random.Random(1)

    def peptide():
        before, after = (
            rng.choices("ADEFGLSVW", k=count) for count in (3, rng.randint(3, 9))
        )
        return "".join([*before, "K", *after, "R"])

    rows = []
    for scan in range(1, 701):
        first, second, right = peptide(), peptide(), scan <= 400
        greasy = sum(map((first + second).count, "FLVW"))
        minutes = 10 + 4 * greasy + rng.gauss(0, 1) if right else rng.uniform(10, 80)
        proteins = (
            f"A{scan % 40}",
            f"{'REV_' if not right and scan % 2 else ''}B{scan % 37}",
        )
        score = round(rng.gauss(9 if right else 5, 1.2), 1)
        rows.append(
            (
                scan,
                "r1",
                scan,
                first,
                second,
                4,
                4,
                *proteins,
                scan,
                scan,
                score,
                round(minutes, 2),
            )
        )
    names = "PSMID run scan PepSeq1 PepSeq2 LinkPos1 LinkPos2 Protein1 Protein2 PepPos1 PepPos2 Score rp"
    return pd.DataFrame(rows, columns=names.split())
