"""Finished runs for tests, with a real FDR but made-up predictions, so that nothing is trained."""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import NewScores, estimate_fdr
from xirtlike.fdr.settings import FdrSettings
from xirtlike.runtime.console import recorded_warnings
from xirtlike.simulate.matches import simulate_matches
from xirtlike.stored.result_folder import RunTables, write_results

CONFIG = "seed: 0\nfdr:\n  cut: 0.01\n  lower_cut: 0.05\n"


def finished(matches, svm=None, cut=0.01):
    """What `fdr` returns; with `svm`, what `rescore` returns when it has no retention."""
    rescored = None if svm is None else matches["Score"] * (1 + svm)
    with recorded_warnings() as warnings:
        competition = set_up_competition(
            matches, FdrSettings(cut=cut, estimate="counted")
        )
        levels = estimate_fdr(
            matches,
            competition,
            None if svm is None else NewScores(rescored.to_numpy()),
        )
    csms = matches.assign(**levels.csms)
    summary = {
        "command": "fdr", "run_id": "a1", "versions": {"xirtlike": "0.1.0"}, "inputs": ["simulated.csv"],
        "preset": "default", "seed": 0, "rows": len(csms), "fdr_cut": cut, "warnings": warnings,
        "timings": {"fdr": 0.1}, "counts": levels.counts, "fdr": levels.summary,
        "retention": None, "rescoring": None,
    }  # fmt: skip
    if svm is None:
        csms = csms.assign(svm=0.0, rescored=csms["Score"])
    else:
        csms = csms.assign(svm_model=0, svm=svm, rescored=rescored)
        rescoring = {
            "applied": True,
            "reason": None,
            "rounds": 1,
            "features": ["a"],
            "scales": [1.0],
        }
        summary |= {
            "command": "rescore",
            "rescoring": rescoring | {"score_offset": 0.0},
        }
    return RunTables(
        csms,
        levels.peptide_pairs,
        levels.residue_pairs,
        levels.ppis,
        pd.DataFrame(),
        summary,
    )


def rescored(pairs=1500, edit=lambda matches: matches, **simulation):
    matches, truth = simulate_matches(pairs, **simulation)
    matches, right, rng = (
        edit(matches),
        truth["correct"].to_numpy(),
        np.random.default_rng(0),
    )
    for name, spread in {"scx": 0.6, "hsax": 0.6, "rp": 3}.items():
        guess = matches[name] + rng.normal(0, np.where(right, spread, 4 * spread))
        low, high = matches[name].min(), matches[name].max()
        matches[f"{name}_predicted"] = (
            guess if name == "rp" else guess.round().clip(low, high)
        )
    results = finished(matches, rng.normal(np.where(right, 0.2, -0.2), 0.14))
    fraction = {"pairs": 9, "exact": 0.6, "within_one": 0.9}
    accuracy = {
        "scx": fraction,
        "hsax": fraction,
        "rp": {"pairs": 9, "mae": 2.5, "r2": 0.92},
    }
    epochs = [
        {"epoch": epoch, "loss": 1 / epoch, "validation_loss": None}
        for epoch in range(1, 9)
    ]
    units = {"scx": "fraction", "hsax": "fraction", "rp": "min"}
    results.summary["retention"] = {
        "dimensions": {
            name: {"kind": "continuous" if unit == "min" else unit, "unit": unit}
            for name, unit in units.items()
        },
        "pretrained": None, "folds": 3, "training_pairs": pairs, "accuracy": accuracy,
        "accuracy_by_fold": [accuracy] * 3, "baseline": accuracy, "history": [epochs] * 3, "run_offsets": {},
    }  # fmt: skip
    return results


def heteromeric(matches):
    """Without the few self links that chance makes."""
    return matches.assign(Protein2=matches["Protein2"] + "b")


def saved(results, folder):
    folder.mkdir(exist_ok=True)
    write_results(results, folder)
    (folder / "config.yaml").write_text(CONFIG)
    return folder
