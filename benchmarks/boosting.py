"""What boosting gains in protein pairs and what it costs in true error; the FDR's speed. All simulated."""

import logging
import time

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import NewScores, estimate_fdr
from xirtlike.fdr.settings import FdrSettings
from xirtlike.simulate.matches import simulate_matches

SEEDS = 40


def protein_pairs(table: pd.DataFrame) -> list[frozenset]:
    return [
        frozenset(pair)
        for pair in zip(table["Protein1"], table["Protein2"], strict=True)
    ]


def outcomes(pairs: int, seed: int) -> list[dict]:
    matches, truth = simulate_matches(pairs, seed, right_share=0.25, self_share=0.4)
    interacting = set(protein_pairs(matches[truth["interacting"]]))
    rows = []
    for cut in (0.01, 0.05):
        for boost in (False, True):
            ppis = estimate_fdr(
                matches, set_up_competition(matches, FdrSettings(cut=cut, boost=boost))
            ).ppis
            accepted = protein_pairs(
                ppis.query("isTT and fdrGroup == 'heteromeric' and q_value <= @cut")
            )
            wrong = np.mean([pair not in interacting for pair in accepted])
            rows.append(
                {
                    "links": pairs,
                    "cut": cut,
                    "boost": boost,
                    "accepted": len(accepted),
                    "wrong %": 100 * wrong,
                }
            )
    return rows


def speed() -> None:
    matches, _ = simulate_matches(pairs=250_000)
    clock = [time.process_time()]
    competition = set_up_competition(matches)
    clock.append(time.process_time())
    competition.match_q_values(matches["Score"])
    clock.append(time.process_time())
    estimate_fdr(matches, competition, NewScores(2 * matches["Score"].to_numpy()))
    clock.append(time.process_time())
    print(f"{len(matches):,} matches, CPU seconds")
    for step, seconds in zip(
        ("set-up", "match q-values", "four levels, twice"), np.diff(clock), strict=True
    ):
        print(f"  {step}: {seconds:.2f}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    table = pd.DataFrame(
        row
        for pairs in (800, 3000)
        for seed in range(SEEDS)
        for row in outcomes(pairs, seed)
    )
    print(f"Heteromeric protein pairs, over {SEEDS} seeds")
    print(table.groupby(["links", "cut", "boost"]).agg(["mean", "sem"]).round(2))
    speed()
