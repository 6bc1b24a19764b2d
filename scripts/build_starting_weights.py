"""Build models/starting_weights.json from the real lists and spectra in ../shared.

Run `python -m scripts.build_starting_weights`. Each list is rescored from nothing. One
SVM then learns to tell its confident targets from its decoys, over all lists at once.
"""

import json
import logging
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.svm import LinearSVC

from benchmarks.measure import SHARED
from xirtlike import Results, rescore, search_spectra
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.matches import pair_keys
from xirtlike.rescoring.learner import repeat_weights
from xirtlike.rescoring.starting_weights import weight_name

OUTPUT = Path(__file__).parents[1] / "models" / "starting_weights.json"
FROM_NOTHING = {"rescoring": {"starting_weights": False, "context": False}}
CREDIT = [
    "Beveridge et al. 2020 (PXD014337): DSS peptide library",
    "Matzinger et al. 2022 (PXD029252): DSSO and ADH peptide libraries",
    "Lenz et al. 2021 (JPST000845): E. coli BS3 spectra",
    "hgb-bin-proteomics: the Kojak, pLink and MS Annika results of those libraries",
    "wilhelm-lab (oktoberfest, spectrum_io): their xiSEARCH results, and HCMV matches",
    "Rappsilber Laboratory (xicommon): albumin SDA spectra",
    "daheitu/pFind_data_post_analysis: albumin DSS spectra",
]

# By experiment, so that one can be left out with all its lists.
TABLES = {
    "library-dss/r1.kojak.txt": "library-dss",
    "library-dss/xisearch_r1.csv.gz": "library-dss",
    "library-dss/plink2_r1.csv.gz": "library-dss",
    "library-dss/annika_r1_CSMs.xlsx": "library-dss",
    "library-adh/annika_r1_CSMs.xlsx": "library-adh",
    "library-dsso/annika_r1_CSMs.xlsx": "library-dsso",
    "library-dsso/xisearch2_r1.tsv.gz": "library-dsso",
    "hcmv-dsso/matches.csv.gz": "hcmv",
}
SEARCHES = {
    "bsa_dss": ("bsa", "bsa.fasta", "DSS"),
    "hsa_sda": ("hsa", "hsa.fasta", "SDA"),
    "peplib_adh": ("library-adh", "ribosome171.fasta", "ADH"),
    "ecoli_bs3": ("ecoli-bs3", "ecoli1827.fasta.gz", "BS3"),
}
_FOREIGN = SHARED / "spectra" / "ecoli_bs3" / "ecoli125.fasta"
_CONFIDENT_FDR = 0.05
_C = 0.25  # a list weighs 1 in all


class Examples(NamedTuple):
    """The confident targets and the decoys of one list; each class weighs a half."""

    features: pd.DataFrame
    is_target: np.ndarray
    weight: np.ndarray


def transferable(feature: str) -> bool:
    """An engine's own columns and the errors in minutes mean nothing in another list."""
    is_error = feature.startswith(("pair_", "peptide1_", "peptide2_", "all_"))
    return not (is_error or feature.startswith("engine_") or feature == "PSMID")


def examples(results: Results) -> Examples:
    """Standardised over the competing matches, as `starting_svm` does."""
    competes = results.csms["q_value"].notna()
    csms = results.csms[competes]
    features = results.features.loc[
        competes, list(filter(transferable, results.features))
    ]
    features = (features - features.mean()) / features.std()
    features = features.T.groupby(weight_name).sum().T

    chosen = ~csms["isTT"] | (csms["q_value_counted"] <= _CONFIDENT_FDR)
    is_target = csms["isTT"][chosen].to_numpy(bool)
    weight = repeat_weights(pd.factorize(pair_keys(csms[chosen]))[0])
    for in_class in (is_target, ~is_target):
        weight[in_class] /= 2 * weight[in_class].sum()
    features = features[chosen]
    return Examples(features - weight @ features.to_numpy(), is_target, weight)


def fit(lists: Iterable[Examples]) -> dict[str, float]:
    """A feature that a list lacks is 0 there, as it will be in use."""
    tables, labels, weights = zip(*lists, strict=True)
    features = pd.concat(tables).fillna(0)
    is_target = np.concatenate(labels)
    weight = np.concatenate(weights)
    svm = LinearSVC(C=_C, dual=False).fit(features, is_target, weight)
    output = svm.decision_function(features)
    of_targets = np.average(output[is_target], weights=weight[is_target])
    of_decoys = np.average(output[~is_target], weights=weight[~is_target])
    scaled = pd.Series(svm.coef_[0] / (of_targets - of_decoys), features.columns)
    return scaled.sort_index().round(4).to_dict()


def searched(name: str) -> tuple[pd.DataFrame, Path]:
    """Our search's matches, and their spectra. Albumin gets foreign proteins beside it."""
    _, fasta, crosslinker = SEARCHES[name]
    folder = SHARED / "spectra" / name
    spectra = folder / f"{name}.mgf.gz"
    proteins = list(read_fasta(folder / fasta))
    if len(proteins) == 1:
        proteins += read_fasta(_FOREIGN)
    with tempfile.TemporaryDirectory() as scratch:
        database = Path(scratch, "proteins.fasta")
        database.write_text(
            "".join(f">{p.accession}\n{p.sequence}\n" for p in proteins)
        )
        return search_spectra(spectra, fasta=database, crosslinker=crosslinker), spectra


def rescored_lists() -> Iterator[tuple[str, Results]]:
    """Each list, with the name of its experiment."""
    for table, experiment in TABLES.items():
        yield experiment, rescore(SHARED / "data" / table, config=FROM_NOTHING)
    for name, (experiment, _, _) in SEARCHES.items():
        matches, spectra = searched(name)
        yield experiment, rescore(matches, config=FROM_NOTHING, spectra=spectra)


def write(weights: dict[str, float]) -> None:
    content = {"learned_from": CREDIT, "weights": weights}
    OUTPUT.write_text(json.dumps(content, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    write(fit(examples(results) for _, results in rescored_lists()))
