"""Whether a claimed FDR of 1% is true on short lists, and what that costs. No configuration."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.judge import bare, library_verdicts, pairs
from benchmarks.measure import SHARED, run_parts
from benchmarks.rescoring import DATA, LIBRARIES, LYSATE, SPIKED, lysate, planted
from xirtlike import Results, rescore, run, search_spectra
from xirtlike.fdr.competition import (
    HETEROMERIC,
    SELF,
    TargetDecoyCompetition,
    set_up_competition,
)
from xirtlike.fdr.estimate import NewScores, rank_levels
from xirtlike.fdr.qvalues import TT, lowest_fdr, running_counts, wrong_targets
from xirtlike.formats.reference.fasta import read_fasta, write_fasta
from xirtlike.formats.results.reading import read_matches

CUT = 0.01
SPECTRA = SHARED / "spectra"
TABLES = ("csms", "peptide_pairs", "residue_pairs", "ppis", "mono_loop_links")

# The right rows of a list, and its wrong targets and decoys together.
SIZES = ((0, 200), (15, 150), (60, 300), (200, 1000))
LISTS = 200
PIECES = 5  # of a library

# The spectra, the sample's own proteins, the crosslinker and the fragment tolerance.
SAMPLES = {
    "no_crosslinker": ("bsa.fasta", "DSS", "0.4Da"),
    "bsa_dss": ("bsa.fasta", "DSS", None),
    "cas9_dss": ("cas9_plus10.fasta", "DSS", None),
    "hsa_sda": ("hsa.fasta", "SDA", None),
}


def accepted(table: pd.DataFrame) -> pd.DataFrame:
    return table if table.empty else table[table["isTT"] & (table["q_value"] <= CUT)]


def one_added(
    score: np.ndarray, decoy_class: np.ndarray, key: np.ndarray
) -> np.ndarray:
    """The q-values of (TD − DD + 1) / TT."""
    order = np.argsort(-score)
    is_repeat = pd.Series(key[order]).duplicated()
    ties, counts = running_counts(
        score[order], np.where(is_repeat, -1, decoy_class[order])
    )
    q = np.empty(len(score))
    q[order] = np.repeat(lowest_fdr(wrong_targets(counts) + 1, counts[TT]), ties)
    return q


def trial(
    pool: TargetDecoyCompetition, score: np.ndarray, rows: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The targets that each estimate accepts of a list of some rows."""
    is_drawn = np.isin(np.arange(len(score)), rows)
    groups = {HETEROMERIC: is_drawn, SELF: np.zeros_like(is_drawn)}
    drawn = replace(pool, members=groups, competitors=groups)
    found = rank_levels(drawn, NewScores(score)).items["csms"]
    rows = found["row"].to_numpy()
    key = pool.keys.by_level["csms"][rows]
    by_estimate = {
        "smooth": found["q"].to_numpy(),
        "counted": found["q_counted"].to_numpy(),
        "one added": one_added(score[rows], pool.decoy_class[rows], key),
    }
    for name, q in by_estimate.items():
        yield name, rows[(q <= CUT) & pool.is_target[rows]]


def print_trials(matches: pd.DataFrame, is_right: np.ndarray) -> None:
    pool = set_up_competition(matches)
    score = matches["Score"].to_numpy()
    right = np.flatnonzero(pool.members[HETEROMERIC] & is_right)
    wrong = np.flatnonzero(pool.members[HETEROMERIC] & ~is_right)
    rng = np.random.default_rng(0)
    outcomes = []
    for size, wrong_size in SIZES:
        for _ in range(LISTS):
            drawn = [
                rng.choice(right, size, False),
                rng.choice(wrong, wrong_size, False),
            ]
            for name, rows in trial(pool, score, np.concatenate(drawn)):
                error = 100 * (~is_right[rows]).sum() / max(len(rows), 1)
                outcomes.append((name, size, error, is_right[rows].sum()))
    table = pd.DataFrame(
        outcomes, columns=["estimate", "right rows", "error %", "accepted"]
    )
    print(table.groupby(["estimate", "right rows"]).mean().unstack().round(1))


def spiked_truth() -> np.ndarray:
    return pd.read_csv(SPIKED.with_name("spiked_truth.csv"))["correct"].to_numpy()


def drawn(scratch: Path) -> None:
    """lists drawn from spiked.csv; without right rows, the error is the share that accept anything"""
    print_trials(read_matches(SPIKED), spiked_truth())


def drawn_from_real_decoys(scratch: Path) -> None:
    """real scores: accepted targets are the right rows, and TD the wrong ones, half of them made targets"""
    rng = np.random.default_rng(0)
    for path in (LYSATE, DATA / "library-dsso" / "annika_r1_CSMs.xlsx"):
        matches = read_matches(path)
        competition = set_up_competition(matches)
        is_right = competition.is_target & (
            competition.match_q_values(matches["Score"]) <= CUT
        )
        is_used = competition.members[HETEROMERIC] & (is_right | matches["isTD"])
        matches = matches[is_used].groupby("isTT").head(5000).reset_index(drop=True)
        is_right = matches["isTT"].to_numpy(copy=True)
        is_target = is_right | (rng.random(len(matches)) < 0.5)
        matches = matches.assign(isTT=is_target, isTD=~is_target)
        print(path.parent.name)
        print_trials(matches, is_right)


def samples(scratch: Path) -> None:
    """`run` on real samples of one protein, with 125 E. coli proteins added"""
    foreign = read_fasta(SPECTRA / "ecoli_bs3" / "ecoli125.fasta")
    for name, (fasta, crosslinker, tolerance) in SAMPLES.items():
        own = read_fasta(SPECTRA / name / fasta)
        write_fasta([*own, *foreign], scratch / "both.fasta")
        results = run(
            sorted((SPECTRA / name).glob("*.mgf.gz")),
            fasta=scratch / "both.fasta",
            crosslinker=crosslinker,
            fragment_tolerance=tolerance,
        )
        passing = {table: accepted(getattr(results, table)) for table in TABLES}
        links = passing["residue_pairs"]
        names = {protein.accession for protein in own}
        is_own = [
            links[f"Protein{side}"].str.split(";").map(names.intersection).map(bool)
            for side in "12"
        ]
        is_settled = (links["SiteProbability1"] >= 0.9) & (
            links["SiteProbability2"] >= 0.9
        )
        print(
            name,
            {table: len(rows) for table, rows in passing.items()},
            f"self residue pairs: {(links['fdrGroup'] == SELF).sum()},",
            f"settled: {is_settled.sum()},",
            f"to E. coli: {len(links) - (is_own[0] & is_own[1]).sum()},",
            f"rescored: {results.summary.was_rescored}",
        )


@cache
def rescored(name: str) -> tuple[pd.DataFrame, Results]:
    matches = read_matches(DATA / name)
    return matches, rescore(matches)


def libraries(scratch: Path) -> None:
    """right, wrong and foreign matches of the peptide libraries, and the sum of their `pep`"""
    for name in LIBRARIES:
        csms = rescored(name)[1].csms
        found = accepted(csms)
        counted = (csms["isTT"] & (csms["q_value_counted"] <= CUT)).sum()
        groups = pd.read_csv((DATA / name).with_name("groups.csv"))
        right, foreign = library_verdicts(found, groups).sum()
        print(
            f"{name}: {right} right, {len(found) - right} wrong, {foreign} foreign "
            f"({foreign / max(len(found), 1):.1%}), pep {found['pep'].sum():.1f}; "
            f"counting accepts {counted}"
        )
    csms = rescore(SPIKED).csms
    found = accepted(csms)
    wrong = (~spiked_truth()[found.index]).sum()
    print(
        f"spiked: {len(found) - wrong} right, {wrong} wrong, pep {found['pep'].sum():.1f}"
    )


def library_pieces(scratch: Path) -> None:
    """each library dealt by peptide pair into short lists, which are rescored one by one"""
    for name in LIBRARIES:
        matches = read_matches(DATA / name)
        groups = pd.read_csv((DATA / name).with_name("groups.csv"))
        pair, distinct = pd.factorize(pairs(matches), sort=True)
        piece = np.random.default_rng(0).integers(PIECES, size=len(distinct))[pair]
        runs = [rescore(rows) for _, rows in matches.groupby(piece)]
        found = pd.concat(each.peptide_pairs for each in runs).query("isTT")
        for column in ("q_value_search", "q_value", "q_value_counted"):
            verdicts = library_verdicts(found[found[column] <= CUT], groups)
            print(name, column, len(verdicts), verdicts.sum().to_dict())


def best_decoy(scratch: Path) -> None:
    """accepted matches without the best decoy of each library, and with a second like it"""
    for name in LIBRARIES:
        matches, results = rescored(name)
        csms = results.csms
        largest_group = accepted(csms)["fdrGroup"].mode()[0]
        decoys = csms[
            csms["isTD"] & csms["q_value"].notna() & (csms["fdrGroup"] == largest_group)
        ]
        best = decoys["rescored"].idxmax()
        sequences = pairs(matches)
        without = matches[sequences != sequences[best]]
        # Another charge makes it a match of its own, and leaves its evidence alike.
        second = matches.loc[[best]].assign(PSMID="added", scan=10**7)
        second["Charge"] = matches["Charge"][sequences == sequences[best]].max() + 1
        tables = (without, pd.concat([matches, second]))
        counts = [len(accepted(rescore(table).csms)) for table in tables]
        before = len(accepted(csms))
        print(
            name, before, *(f"{count} ({count / before - 1:+.1%})" for count in counts)
        )


def swapped(matches: pd.DataFrame) -> pd.DataFrame:
    """The other peptide first, in every pair of columns that end in 1 and 2."""
    stems = [
        name[:-1]
        for name in matches
        if name.endswith("1") and f"{name[:-1]}2" in matches
    ]
    is_pair = matches["PepSeq2"] != ""
    result = matches.copy()
    for stem in stems:
        result[f"{stem}1"] = matches[f"{stem}2"].where(is_pair, matches[f"{stem}1"])
        result[f"{stem}2"] = matches[f"{stem}1"].where(is_pair, matches[f"{stem}2"])
    return result


def accidents(scratch: Path) -> None:
    """peptide pairs after renaming the run and swapping the peptides; residue pairs by three seeds"""
    for name in LIBRARIES:
        matches, results = rescored(name)
        changed = rescore(swapped(matches).assign(run="renamed " + matches["run"]))
        first, second = (
            set(pairs(accepted(each.peptide_pairs))) for each in (results, changed)
        )
        runs = [results, *(rescore(matches, seed=seed) for seed in (1, 2))]
        counts = [len(accepted(each.residue_pairs)) for each in runs]
        print(
            f"{name}: {len(first ^ second)} of {len(first)} differ; by seed {counts}, "
            f"{max(counts) / min(counts) - 1:.1%} apart"
        )


def sites(scratch: Path) -> None:
    """cas9_dss searched as if one end could react anywhere; the right sites are the lysines"""
    linker = {
        "name": "anyDSS",
        "mass": 138.06808,
        "sites": "K nterm",
        "other_sites": "any",
    }
    folder = SPECTRA / "cas9_dss"
    found = search_spectra(
        folder / "cas9_dss.mgf.gz",
        fasta=folder / "cas9_plus10.fasta",
        config={"search": {"crosslinker": linker}},
    )
    results = rescore(found)
    csms = accepted(results.csms)
    proteins = {
        p.accession: p.sequence for p in read_fasta(folder / "cas9_plus10.fasta")
    }
    links = accepted(results.residue_pairs)
    on_matches = []
    on_links = []
    for side in "12":
        rows = zip(
            bare(csms[f"PepSeq{side}"]),
            csms[f"LinkPos{side}"],
            csms[f"SiteProbability{side}"],
            strict=True,
        )
        on_matches += [
            (peptide[site - 1] == "K", chance) for peptide, site, chance in rows
        ]
        first = [
            links[stem + side].str.split(";").str[0]
            for stem in ("Protein", "ProteinLinkPos")
        ]
        rows = zip(*first, links[f"SiteProbability{side}"], strict=True)
        on_links += [
            (proteins[name][int(site) - 1] == "K", chance)
            for name, site, chance in rows
        ]
    for level, ends in (("matches", on_matches), ("residue pairs", on_links)):
        is_right, chance = np.array(ends).T
        is_settled = chance >= 0.9
        print(
            f"{level}: {is_right.mean():.0%} of {len(ends)} sites right; {is_settled.mean():.0%} "
            f"settled, of which {is_right[is_settled].mean():.1%} right"
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(
        __doc__,
        drawn,
        drawn_from_real_decoys,
        samples,
        libraries,
        library_pieces,
        best_decoy,
        accidents,
        sites,
        lysate,
        planted,
    )
