"""Known errors in a real list, which entrapment by absent proteins cannot give where context is used."""

import numpy as np
import pandas as pd

from xirtlike import Results

# Near the cut nearly every wrong match has one wrong peptide, and then one in three wrong targets is planted.
# Of those with two wrong peptides it is five in nine, so this factor errs on the high side.
WRONG_PER_PLANTED = 3

_POSITION_SHIFT = 100_000  # so that no planted residue is a real one


def plant_errors(matches: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Half of the rows as they are, and the decoy rows of the other half, made anew.

    Each of their decoy peptides gets a new sequence and becomes, by lot, a target of the same protein.
    The PSMID of such a row begins with `planted`.
    """
    rng = np.random.default_rng(seed)
    matches = matches.assign(PSMID=[f"row{number}" for number in range(len(matches))])
    stays = rng.random(len(matches)) < 0.5
    planted = matches[~stays & (matches["Decoy1"] | matches["Decoy2"])].copy()
    decoys = pd.unique(
        pd.concat([planted.loc[planted[f"Decoy{n}"], f"PepSeq{n}"] for n in "12"])
    )
    new_sequence = {decoy: _new_sequence(decoy, rng) for decoy in decoys}
    becomes_target = dict(zip(decoys, rng.random(len(decoys)) < 0.5, strict=True))
    for n in "12":
        is_decoy = planted[f"Decoy{n}"]
        flips = is_decoy & planted[f"PepSeq{n}"].map(becomes_target).eq(True)
        planted.loc[is_decoy, f"PepSeq{n}"] = planted.loc[is_decoy, f"PepSeq{n}"].map(
            new_sequence
        )
        planted.loc[is_decoy, f"PepPos{n}"] = planted.loc[is_decoy, f"PepPos{n}"].map(
            _shifted
        )
        planted.loc[flips, f"Protein{n}"] = planted.loc[
            flips, f"Protein{n}"
        ].str.replace("REV_", "")
        planted[f"Decoy{n}"] = is_decoy & ~flips
    table = pd.concat(
        [matches[stays], planted.assign(PSMID="planted" + planted["PSMID"])],
        ignore_index=True,
    )
    count = table["Decoy1"].astype(int) + table["Decoy2"]
    return table.assign(isTT=count == 0, isTD=count == 1, isDD=count == 2)


def count_planted(results: Results, cut: float) -> dict[str, tuple[int, int]]:
    """The accepted heteromeric targets, and the planted ones among them, at three levels.

    A protein pair is planted if no other target match of it is within 5% FDR.
    """

    def accepted(table: pd.DataFrame, cut: float) -> pd.DataFrame:
        return table[
            table["isTT"]
            & (table["fdrGroup"] == "heteromeric")
            & (table["q_value"] <= cut)
        ]

    matches = accepted(results.csms, cut)
    residue_pairs = accepted(results.residue_pairs, cut)
    sites = [
        residue_pairs[f"ProteinLinkPos{n}"].str.split(";").str[0].astype(int)
        for n in "12"
    ]
    ppis = accepted(results.ppis, cut)
    supporting = accepted(results.csms, max(cut, 0.05))
    real = set(
        protein_pairs(supporting[~supporting["PSMID"].str.startswith("planted")])
    )
    return {
        "matches": (
            len(matches),
            int(matches["PSMID"].str.startswith("planted").sum()),
        ),
        "residue pairs": (
            len(residue_pairs),
            int((np.maximum(*sites) > _POSITION_SHIFT).sum()),
        ),
        "protein pairs": (
            len(ppis),
            sum(pair not in real for pair in protein_pairs(ppis)),
        ),
    }


def protein_pairs(table: pd.DataFrame) -> list[frozenset]:
    """Each row's two sets of proteins, in either order."""
    sides = (table[f"Protein{n}"].str.split(";").map(frozenset) for n in "12")
    return [frozenset(pair) for pair in zip(*sides, strict=True)]


def _new_sequence(peptide: str, rng: np.random.Generator) -> str:
    """The same length, with four residues drawn anew; the lysines and the last residue stay."""
    letters = list(peptide)
    unmodified = [
        place
        for place, letter in enumerate(peptide[:-1])
        if letter.isupper() and letter != "K" and peptide[place + 1].isupper()
    ]
    for place in unmodified[:4]:
        letters[place] = rng.choice(list("ADEFGHLNPQSTVWY"))
    return "".join(letters)


def _shifted(starts: str) -> str:
    return ";".join(
        str(int(start) + _POSITION_SHIFT) for start in str(starts).split(";")
    )
