"""A simulated study of two conditions: each run's matches, and its MS1 scans."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import Spectrum
from xirtlike.matches import COLUMNS
from xirtlike.simulate.matches import charges, link_table
from xirtlike.simulate.proteome import Proteome, random_links, random_proteome

_LINKER = get_crosslinker("DSS")
_SCAN_SECONDS = 2.5
_ISOTOPES = np.arange(8)
_DETECTION_LIMIT = 2e3
_REPLICATE_SCATTER = 0.2  # log2
_INTERFERED_SHARE = 0.2


@dataclass(frozen=True)
class SimulatedStudy:
    """Two conditions, `control` and `treated`, whose samples have one run each.

    Attributes:
        matches: Unfiltered, with decoys.
        sheet: `run`, `sample` and `condition`.
        truth: Per link: its proteins and sites, and its true `log2_ratio`.
        ions: Per ion and run, what MS1 shows: `run`, `mass`, `charge`, `rp`, `width`
            and `height`. Some belong to nothing that was identified.
    """

    matches: pd.DataFrame
    sheet: pd.DataFrame
    truth: pd.DataFrame
    ions: pd.DataFrame
    minutes: float
    seed: int

    def survey_scans(self, run: str, noise_peaks: int = 300) -> Iterator[Spectrum]:
        """The MS1 scans of one run, with noise in mass and intensity."""
        rng = np.random.default_rng([self.seed, list(self.sheet["run"]).index(run)])
        ions = self.ions[self.ions["run"] == run]
        mass, charge, rp, width, height = (
            ions[name].to_numpy(float)
            for name in ("mass", "charge", "rp", "width", "height")
        )
        mz = (mass[:, None] + ISOTOPE_STEP * _ISOTOPES) / charge[:, None] + PROTON
        # Each molecule has its own composition, and so not quite the average pattern.
        heavy_atoms = mass / 1750 * rng.normal(1, 0.05, len(mass))
        shares = stats.poisson.pmf(_ISOTOPES, heavy_atoms[:, None])
        offset_ppm = rng.normal(0, 2)
        for scan, time in enumerate(np.arange(0, self.minutes, _SCAN_SECONDS / 60), 1):
            near = np.flatnonzero(np.abs(time - rp) < 8 * width)
            late = time > rp[near]  # peaks tail
            distance = (time - rp[near]) / (width[near] * (1 + 0.6 * late))
            signal = (height[near] * np.exp(-(distance**2) / 2))[:, None] * shares[near]
            signal *= rng.lognormal(0, 0.15, signal.shape)
            ppm = rng.normal(offset_ppm, 1.5, signal.shape)
            is_seen = signal > _DETECTION_LIMIT
            noise_mz = rng.uniform(350, 1600, noise_peaks)
            noise = _DETECTION_LIMIT * (1 + rng.exponential(1.5, noise_peaks))
            peaks = np.append((mz[near] * (1 + ppm / 1e6))[is_seen], noise_mz)
            intensity = np.append(signal[is_seen], noise)
            order = np.argsort(peaks)
            yield Spectrum(
                run, scan, 1, time, mz=peaks[order], intensity=intensity[order]
            )


def simulate_study(
    links: int = 200,
    seed: int = 0,
    *,
    replicates: int = 3,
    changed_share: float = 0.1,
    absent_share: float = 0.0,
    minutes: float = 40.0,
) -> SimulatedStudy:
    """Simulate DSS links, with drift, unequal loading, and half of them identified per run.

    Args:
        links: How many there are.
        seed: For every choice.
        replicates: Of each condition.
        changed_share: The links that change fourfold, up or down.
        absent_share: The links that the treated samples lack altogether.
        minutes: The length of a run.
    """
    rng = np.random.default_rng(seed)
    proteome = random_proteome(max(8, links // 20), rng)
    drawn = np.sort(random_links(proteome, 3 * links, 0.6, rng), axis=1)
    pairs = rng.permutation(np.unique(drawn, axis=0))[:links]
    molecules = _molecules(proteome, pairs, minutes, rng)
    lot = rng.permutation(len(pairs)) / len(pairs)
    change = np.where(lot < changed_share, rng.choice([-2.0, 2.0], len(pairs)), 0.0)
    change[lot >= 1 - absent_share] = -np.inf

    conditions = np.repeat(["control", "treated"], replicates)
    samples = [
        f"{name}{number % replicates + 1}" for number, name in enumerate(conditions)
    ]
    sheet = pd.DataFrame({"run": samples, "sample": samples, "condition": conditions})
    ions = []
    matches = []
    for run, condition in zip(samples, conditions, strict=True):
        of_links = change if condition == "treated" else np.zeros(len(pairs))
        in_run = _in_run(molecules, of_links, minutes, rng).assign(run=run)
        found = pd.concat(
            [_identified(in_run, rng), _wrong(proteome, links, minutes, rng)]
        )
        matches.append(found.assign(run=run, scan=100_000 + np.arange(len(found))))
        ions.append(in_run)
    table = pd.concat(matches, ignore_index=True)
    table["PSMID"] = (table.index + 1).astype("str")

    truth = link_table(proteome, pairs, np.zeros(pairs.shape, bool))
    for side in "12":
        site = truth[f"PepPos{side}"].astype(int) + truth[f"LinkPos{side}"] - 1
        truth[f"ProteinLinkPos{side}"] = site.astype("str")
    truth = truth.filter(regex="^Protein").assign(log2_ratio=change)
    return SimulatedStudy(
        table[[*COLUMNS, "rp"]], sheet, truth, pd.concat(ions), minutes, seed
    )


def _molecules(
    proteome: Proteome, pairs: np.ndarray, minutes: float, rng: np.random.Generator
) -> pd.DataFrame:
    """The links' ions, some linear peptides, and strangers; `link` is -1 for the last two."""
    peptide_mass = proteome.peptides["mass"].to_numpy()
    linked = link_table(proteome, pairs, np.zeros(pairs.shape, bool))
    linked["mass"] = peptide_mass[pairs].sum(axis=1) + _LINKER.mass
    linked["Charge"] = charges(proteome, pairs, rng)
    linked["link"] = np.arange(len(pairs))

    singles = rng.permutation(len(peptide_mass))[: len(pairs) // 2]
    linear = link_table(
        proteome, np.c_[singles, singles], np.zeros((len(singles), 2), bool)
    )
    linear = linear.assign(mass=peptide_mass[singles], Charge=2, link=-1)
    linear[["PepSeq2", "Protein2", "PepPos2", "Crosslinker"]] = ""
    linear.loc[:, ["LinkPos1", "LinkPos2"]] = pd.NA

    count = 5 * len(pairs)
    strangers = pd.DataFrame({"Charge": rng.integers(2, 6, count), "link": -1})
    strangers["mass"] = rng.uniform(400, 1300, count) * strangers["Charge"]
    molecules = pd.concat([linked, linear, strangers], ignore_index=True)
    molecules["rp"] = rng.uniform(0.08 * minutes, 0.92 * minutes, len(molecules))
    molecules["height"] = rng.lognormal(np.log(4e5), 1.1, len(molecules))

    of_links = molecules[: len(pairs)]
    other_charge = of_links.sample(frac=0.4, random_state=rng)
    other_charge = other_charge.assign(
        Charge=other_charge["Charge"] + 1, height=other_charge["height"] / 2
    )
    parts = [molecules, other_charge, _interfering(of_links, rng)]
    return pd.concat(parts, ignore_index=True)


def _interfering(links: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Ions that begin at one of a link's isotope peaks, and elute near it."""
    victims = links.sample(frac=_INTERFERED_SHARE, random_state=rng)
    count = len(victims)
    mz = (victims["mass"] + ISOTOPE_STEP * rng.integers(0, 4, count)) / victims[
        "Charge"
    ]
    charge = rng.integers(1, 3, count)
    ions = {
        "mass": mz * charge * (1 + rng.normal(0, 3e-6, count)),
        "Charge": charge,
        "rp": victims["rp"] + rng.normal(0, 0.3, count),
        "height": victims["height"] * rng.lognormal(-0.7, 0.7, count),
    }
    return pd.DataFrame(ions).assign(link=-1)


def _in_run(
    molecules: pd.DataFrame,
    change: np.ndarray,
    minutes: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    count = len(molecules)
    link = molecules["link"].to_numpy()
    of_links = change + rng.normal(0, _REPLICATE_SCATTER, len(change))
    log2_factor = np.where(
        link >= 0, of_links[link], rng.normal(0, _REPLICATE_SCATTER, count)
    )
    loading = rng.uniform(-1, 1)
    phase = molecules["rp"] / minutes
    wave = np.sin(2 * np.pi * (phase + rng.random()))
    drift = rng.uniform(-1, 1) + rng.uniform(-1, 1) * (phase - 0.5) + 0.3 * wave
    width = rng.uniform(0.06, 0.1, count)
    ions = molecules.assign(
        charge=molecules["Charge"],
        rp=molecules["rp"] + drift + rng.normal(0, 0.03, count),
        width=width,
        height=molecules["height"] * np.exp2(log2_factor + loading) * 0.08 / width,
    )
    return ions[ions["height"] > 0]


def _identified(ions: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Half of the links and linear peptides, fragmented somewhere on their peaks."""
    named = ions[ions["PepSeq1"].notna()]
    link = named["link"].to_numpy()
    lot = np.where(link >= 0, rng.random(link.max() + 1)[link], rng.random(len(link)))
    found = named[lot < 0.5]
    return found.assign(
        rp=found["rp"] + found["width"] * rng.normal(0, 1, len(found)),
        Score=rng.normal(14, 2, len(found)),
    )


def _wrong(
    proteome: Proteome, links: int, minutes: float, rng: np.random.Generator
) -> pd.DataFrame:
    count = links // 2
    pairs = random_links(proteome, count, 0.4, rng)
    wrong = link_table(proteome, pairs, rng.random(pairs.shape) < 0.5)
    return wrong.assign(
        Charge=charges(proteome, pairs, rng),
        rp=rng.uniform(0, minutes, count),
        Score=rng.gamma(6, 0.6, count),
    )
