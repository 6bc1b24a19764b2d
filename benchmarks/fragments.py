"""How good the predicted fragment intensities are, and what they add.

python -m benchmarks.fragments angles
    Spectral angles on real sets that the weights never saw.
python -m benchmarks.fragments gain FOLDER
    Right and wrong matches at 1%. FOLDER must exist, and keeps the searches for reuse.
python -m benchmarks.fragments fairness FOLDER
    Whether the features tell decoys from wrong targets, or favour peptides of the training.
python -m benchmarks.fragments speed
    Matches a second, once the peaks are read.
"""

import logging
import runpy
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import xirtlike
from benchmarks.evidence_searches import (
    OUR_SEARCHES,
    SPECTRA,
    answers,
    our_search,
    reference,
    thinned,
)
from benchmarks.measure import SHARED
from xirtlike.chemistry.peptides import Peptide
from xirtlike.evidence.backbone import crosslink_backbone
from xirtlike.evidence.batches import MatchBatch, match_batches
from xirtlike.evidence.examine import examine_spectra
from xirtlike.evidence.intensity.features import intensity_features
from xirtlike.evidence.intensity.instrument_fit import adapted_predictions
from xirtlike.evidence.intensity.ions import PLAIN
from xirtlike.evidence.peptide_support import measure_support
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.search.settings import SearchSettings

UNSEEN = {"ecoli_bs3": "BS3", "cas9_dss": "DSS", "peplib_adh": "ADH"}
FEATURES = ("angle_worse", "angle_of_seen_worse", "predicted_evidence_worse")
THIN = 0.4  # of the peaks
WITHOUT_RETENTION = {"dimensions": dict.fromkeys(("scx", "hsax", "rp"), "ignore")}


def _batch(matches: pd.DataFrame, name: str) -> MatchBatch:
    join = join_spectra(matches, SPECTRA / name / f"{name}.mgf.gz")
    return next(match_batches(join, join.found, SearchSettings()))[0]


def angles() -> None:
    """Medians over the peptides, of the intensities as they are."""
    judge = runpy.run_path(SHARED / "peers" / "angles.py")
    for name, linker in UNSEEN.items():
        table = judge["matches"](SPECTRA / name, linker)
        flat = judge["median_angle"](SPECTRA / name, table)
        predicted = xirtlike.predict_fragments(table)
        shipped = judge["median_angle"](SPECTRA / name, table, predicted)
        print(f"{name}, as angles.py counts: flat {flat:.3f}, predicted {shipped:.3f}")
        batch = _batch(reference(name).assign(Crosslinker=linker), name)
        for label, adapts in (("as shipped", False), ("adapted", True)):
            is_confident = np.full(len(batch.rows), adapts)
            found = []
            for _, ions, peaks, observed, shares in adapted_predictions(
                batch, is_confident
            ):
                is_plain = (ions.form == PLAIN) & (ions.charge == 1)
                plain = ions.angles(shares * is_plain, observed * is_plain)
                plain[ions.by_peptide(is_plain) < 4] = np.nan
                flat = ions.angles(1.0 * peaks["in_range"], observed)
                found.append([plain, ions.angles(shares, observed), flat])
            plain, every, flat = np.nanmedian(np.hstack(found), axis=1)
            print(
                f"  {label}: plain ions {plain:.3f}, all ions {every:.3f} (flat {flat:.3f})"
            )


def gain(folder: str) -> None:
    """Also how well each feature orders the matches that the other evidence mixes up."""
    contested = []
    for share, search in product((1, THIN), OUR_SEARCHES):
        peak_list = thinned(search, Path(folder), share)
        matches = our_search(search, peak_list, Path(folder))
        is_right, is_wrong = answers(matches, search)
        results = {}
        for label, spectra, intensities in (
            ("no spectra", (), False),
            ("evidence", peak_list, False),
            ("+ intensities", peak_list, True),
        ):
            config = {"rescoring": {"predicted_intensities": intensities}}
            results[label] = xirtlike.rescore(
                matches, spectra=spectra, config=WITHOUT_RETENTION | config
            )

        csms = results["evidence"].csms
        competes = csms["q_value"].notna()
        passing = {"compete": competes}
        passing |= {
            label: one.csms["q_value"] <= 0.01 for label, one in results.items()
        }
        cells = [
            f"{label}: {(passes & is_right).sum()} ({(passes & is_wrong).sum()})"
            for label, passes in passing.items()
        ]
        print(search.label, share, *cells, sep=" | ", flush=True)

        right = csms["rescored"][competes & is_right]
        false = csms["rescored"][competes & ~is_right]
        is_mixed = competes & csms["rescored"].between(right.min(), false.max())
        features = results["+ intensities"].features[is_mixed]
        names = {f"spectrum_{name}": name for name in FEATURES}
        ranks = features.filter(list(names)).rename(columns=names).rank(pct=True)
        contested.append(ranks.assign(is_first=is_right[is_mixed]))
    _print_areas("contested right matches against the others", pd.concat(contested))


def fairness(folder: str) -> None:
    """An area under the curve of 0.5 means that a feature cannot tell the two kinds."""
    parts = []
    for search in OUR_SEARCHES[:3]:
        # With half of each protein withheld, many matches have one wrong peptide.
        search = replace(search, kept_share=0.5)
        matches = our_search(search, search.mgf, Path(folder), decoys_per_target=1)
        _, is_wrong = answers(matches, search)
        features = examine_spectra(matches, search.mgf, with_intensities=True).features
        ranks = features.loc[is_wrong | ~matches["isTT"], list(FEATURES)].rank(pct=True)
        parts.append(ranks.assign(is_first=is_wrong[ranks.index]))
    _print_areas("wrong targets against decoys", pd.concat(parts))

    # Albumin's peptides were trained on, and Cas9's were not. Both are wrong in E. coli.
    known = reference("ecoli_bs3")
    parts = []
    for name in ("hsa_sda", "cas9_dss"):
        pool = reference(name).query("PepSeq2 != ''")
        peptides = pd.concat([pool["PepSeq1"], pool["PepSeq2"]]).drop_duplicates()
        parts.append(
            _as_wrong_partners(known, peptides).assign(is_first=name == "hsa_sda")
        )
    _print_areas("wrong peptides, trained on against not", pd.concat(parts))


def _as_wrong_partners(known: pd.DataFrame, peptides: pd.Series) -> pd.DataFrame:
    """The features of foreign peptides, less those of the same with the inside reversed.

    The first residue takes the mass that is missing.
    """
    rows = []
    for match, text in zip(
        known.itertuples(), np.resize(peptides, len(known)), strict=True
    ):
        plain = Peptide.parse(text).sequence
        for sequence in (plain, plain[0] + plain[-2:0:-1] + plain[-1]):
            shift = Peptide.parse(match.PepSeq2).mass() - Peptide(sequence).mass()
            partner = f"{sequence[0]}({shift:+.5f}){sequence[1:]}"
            rows.append(
                (match.run, match.scan, match.PepSeq1, match.LinkPos1, partner, 1)
            )
    columns = ["run", "scan", "PepSeq1", "LinkPos1", "PepSeq2", "LinkPos2"]
    table = read_matches(pd.DataFrame(rows, columns=columns).assign(Score=1))
    settings = SearchSettings(crosslinker="BS3")
    peak_list = SPECTRA / "ecoli_bs3" / "ecoli_bs3.mgf.gz"
    features = examine_spectra(
        table, peak_list, settings, with_intensities=True
    ).features
    features = features[list(FEATURES)]
    return features[0::2] - features[1::2].to_numpy()


def _print_areas(title: str, table: pd.DataFrame) -> None:
    table = table.dropna()
    first = table["is_first"].sum()
    second = len(table) - first
    error = np.sqrt((len(table) + 1) / (12 * first * second))
    print(f"{title} ({first} and {second}; standard error {error:.2f})")
    for name in FEATURES:
        print(f"  {name}: {roc_auc_score(table['is_first'], table[name]):.2f}")


def speed() -> None:
    """Real E. coli matches, repeated. The time includes the adaptation."""
    known = reference("ecoli_bs3")
    batch = _batch(pd.concat([known] * 50, ignore_index=True), "ecoli_bs3")
    support = measure_support(batch, crosslink_backbone(batch))
    intensity_features(batch, support, 1)  # loads the kernels
    for threads in (1, 2):
        start = time.perf_counter()
        cpu_start = time.process_time()
        intensity_features(batch, support, threads)
        rate = len(batch.rows) / (time.perf_counter() - start)
        cpu_rate = len(batch.rows) / (time.process_time() - cpu_start)
        print(
            f"{threads} threads: {rate:,.0f} matches a second, {cpu_rate:,.0f} a CPU second"
        )


if __name__ == "__main__":
    logging.getLogger("xirtlike").setLevel(logging.ERROR)
    globals()[sys.argv[1]](*sys.argv[2:])
