"""Train the network that predicts fragment intensities, on ../shared.

python scripts/train_fragments.py FOLDER
    Writes models/fragments/weights.npz. FOLDER keeps the searches and the network as
    the teacher left it, so that a second run only repeats the last step.
python scripts/train_fragments.py FOLDER SET...
    Leaves these sets out too, and writes FOLDER/without_SET.npz.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import xirtlike
from xirtlike.evidence.batches import match_batches
from xirtlike.evidence.examine import examine_spectra
from xirtlike.evidence.intensity.fragment_network import (
    PARTS,
    WEIGHTS_FILE,
    FragmentWeights,
    crosslinks,
    single_peptides,
)
from xirtlike.evidence.intensity.inputs import PairInputs, bond_inputs
from xirtlike.evidence.intensity.instrument_fit import observe_ions
from xirtlike.evidence.intensity.ions import STUB, list_ions
from xirtlike.evidence.pairs import PeptideRows
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.runtime.tensor import keras, tf
from xirtlike.search.settings import SearchSettings

Tensor = tf.Tensor

SHARED = Path(__file__).resolve().parents[2] / "shared"
SEED = 0

TEACHER_EPOCHS = 10
TEACHER_BATCH = 96  # peptides
TEACHER_RATE = 4e-3
HELD_OUT_BATCHES = 30

# Peak list, proteins, linker and missed cleavages. The sets `cas9_dss`, `peplib_adh` and
# `ecoli_bs3` are for testing only.
REAL_SETS = {
    "bsa_dss": ("bsa_dss.mgf.gz", "bsa.fasta", "DSS", 2),
    "hsa_sda": ("hsa_sda.mgf.gz", "hsa.fasta", "SDA", 4),
    "hsa_bs3": ("hsa_bs3.mgf", "hsa.fasta", "BS3", 4),
    "ecoli_dsso": ("ecoli_dsso.mgf.gz", "ecoli_dsso.fasta", "DSSO", 2),
    "mito_dsso": ("mito.mgf.gz", "mito.fasta.gz", "DSSO", 2),
    "ribosome_dsso": ("*.mzML.gz", "ribosome.fasta", "DSSO", 2),
}
LEAST_EVIDENCE = 8.0  # nats, of the worse peptide
MOST_REPEATS = 3  # of one pair at one charge
# So few spectra are soon overfitted. Longer training, or training the part for single
# peptides too, costs up to 0.03 in the angle on other samples.
REAL_EPOCHS = 10
REAL_BATCH = 16  # matches
REAL_RATE = 1e-2


class RealBatch(NamedTuple):
    """Matches of one set. Ions with a stub are left to the adaptation."""

    inputs: PairInputs
    peptide: np.ndarray  # this and the next two: (ions,)
    observed: np.ndarray
    in_range: np.ndarray
    data_set: np.ndarray  # one-hot


def spectral_angles(predicted: Tensor, observed: Tensor, peptide: Tensor) -> Tensor:
    """As `Ions.angles`, with gradients."""
    product = tf.math.segment_sum(predicted * observed, peptide)
    squares = tf.math.segment_sum(predicted**2, peptide)
    squares *= tf.math.segment_sum(observed**2, peptide)
    cosine = product * tf.math.rsqrt(squares + 1e-20)
    return 1 - 2 / np.pi * tf.acos(tf.minimum(cosine, 0.9999))


def agreement(
    logs: Tensor, observed: Tensor, peptide: Tensor, mask: Tensor = 1.0
) -> Tensor:
    """The mean angle of the intensities and of their roots, which weak ions sway."""
    plain = spectral_angles(tf.exp(logs) * mask, observed * mask, peptide)
    rooted = spectral_angles(tf.exp(logs / 2) * mask, observed**0.5 * mask, peptide)
    return tf.reduce_mean([plain, rooted])


def fit(
    merit: Callable[..., Tensor],
    batches: Sequence[tuple],
    epochs: int,
    rate: float,
    weights: list[tf.Variable],
) -> None:
    """Raise the merit of each batch, with a rate that warms up and then falls to zero."""
    steps = epochs * len(batches)
    warm_up = min(200, steps // 10)
    schedule = keras.optimizers.schedules.CosineDecay(
        rate / 40, steps - warm_up, warmup_target=rate, warmup_steps=warm_up
    )
    optimiser = keras.optimizers.AdamW(schedule, weight_decay=0.02)
    optimiser.build(weights)

    @tf.function(reduce_retracing=True, autograph=False)
    def step(batch: tuple) -> None:
        with tf.GradientTape() as tape:
            loss = -merit(*batch)
        optimiser.apply(tape.gradient(loss, weights), weights)

    rng = np.random.default_rng(SEED)
    for _ in range(epochs):
        for number in rng.permutation(len(batches)):
            step(batches[number])


def untrained_network() -> FragmentWeights:
    """Each part starts with an output of zero."""
    rng = np.random.default_rng(SEED)
    arrays = {}
    for part, sizes in PARTS.items():
        for layer, shape in enumerate(pairwise(sizes)):
            is_hidden = layer < len(sizes) - 2
            kernel = rng.normal(0, is_hidden * np.sqrt(2 / shape[0]), shape)
            arrays[f"{part}.{layer}.kernel"] = kernel.astype(np.float32)
            arrays[f"{part}.{layer}.bias"] = np.zeros(shape[1], np.float32)
    return tf.nest.map_structure(tf.Variable, arrays)


def save(network: FragmentWeights, path: Path) -> None:
    np.savez_compressed(path, **{name: one.numpy() for name, one in network.items()})


def weights_of(network: FragmentWeights, *parts: str) -> list:
    return [one for name, one in network.items() if name.startswith(parts)]


def teacher_batches() -> Iterator[tuple]:
    """Each is its `BondInputs`, conditions, and intensities by bond."""
    teacher = pd.read_parquet(SHARED / "data" / "intensity" / "teacher.parquet")
    teacher = teacher.sample(frac=1, random_state=SEED)
    letters = np.array(teacher["peptide"].tolist(), "S").view(np.uint8)
    letters = letters.reshape(len(teacher), -1)
    sites = teacher["blocked_lysine"].to_numpy(int)
    conditions = teacher[["charge", "nce"]].to_numpy(float) / (1, 10) - (2, 3)
    ions = [teacher[name].to_numpy() for name in ("b1", "b2", "y1", "y2")]
    for start in range(0, len(teacher), TEACHER_BATCH):
        rows = slice(start, start + TEACHER_BATCH)
        peptides = PeptideRows(
            letters[rows], np.zeros(letters[rows].shape), sites[rows]
        )
        intensity = np.column_stack([np.concatenate(ion[rows]) for ion in ions]) / 255
        yield (
            bond_inputs(peptides),
            conditions[rows].astype(np.float32),
            intensity.astype(np.float32).ravel(),
        )


def learn_from_teacher() -> FragmentWeights:
    network = untrained_network()

    def merit(bonds: Tensor, conditions: Tensor, intensity: Tensor) -> Tensor:
        logs = tf.reshape(single_peptides(network, bonds, conditions), [-1])
        return agreement(logs, intensity, tf.repeat(bonds.peptide, 4))

    batches = list(teacher_batches())
    weights = weights_of(network, "single")
    fit(merit, batches[HELD_OUT_BATCHES:], TEACHER_EPOCHS, TEACHER_RATE, weights)
    held_out = tf.nest.map_structure(tf.constant, batches[:HELD_OUT_BATCHES])
    angle = np.mean([merit(*batch) for batch in held_out])
    print(f"Mean angle to the teacher on held-out peptides: {angle:.3f}")
    return network


def confident_matches(name: str, folder: Path) -> tuple[pd.DataFrame, Path]:
    """Our search's well-supported targets, and their peak list."""
    pattern, fasta, linker, missed_cleavages = REAL_SETS[name]
    data = SHARED / "spectra" / name
    peak_list = next(data.glob(pattern))
    table = folder / f"{name}.csv"
    if not table.exists():
        config = {"search": {"missed_cleavages": missed_cleavages}}
        found = xirtlike.search_spectra(
            peak_list, fasta=data / fasta, crosslinker=linker, config=config
        )
        found.to_csv(table, index=False)
    matches, features = examine_spectra(read_matches(table), peak_list)
    is_sure = matches["isTT"] & (features["evidence_worse"] >= LEAST_EVIDENCE)
    is_sure &= ~(matches["ConsecutiveDelta"] < LEAST_EVIDENCE)
    best_first = matches[is_sure].sort_values("Score", ascending=False, kind="stable")
    kept = best_first.groupby(["PepSeq1", "PepSeq2", "Charge"]).head(MOST_REPEATS)
    return kept.reset_index(drop=True), peak_list


def real_batches(name: str, folder: Path) -> Iterator[RealBatch]:
    matches, peak_list = confident_matches(name, folder)
    print(f"{name}: {len(matches)} spectra")
    join = join_spectra(matches, peak_list)
    rng = np.random.default_rng(SEED)
    data_set = np.equal(list(REAL_SETS), name).astype(np.float32)
    for whole, _ in match_batches(join, join.found, SearchSettings()):
        order = rng.permutation(len(whole.rows))
        for members in np.array_split(order, 1 + len(order) // REAL_BATCH):
            batch = whole[members]
            ions = list_ions(batch.pairs)
            found, observed = observe_ions(batch, ions)
            kept = ions.form < STUB
            yield RealBatch(
                inputs=ions.inputs,
                peptide=ions.peptide[kept].astype(np.int32),
                observed=ions.shares(observed)[kept].astype(np.float32),
                in_range=found["in_range"][kept].astype(np.float32),
                data_set=data_set,
            )


def learn_from_spectra(network: FragmentWeights, batches: list[RealBatch]) -> None:
    # Each set has an energy of its own, and a share of ions that keep the partner. A
    # penalty makes the network's own the mean of the sets.
    by_set = tf.Variable(tf.zeros((len(REAL_SETS), 2)))

    def merit(*batch: Tensor) -> Tensor:
        inputs, peptide, observed, in_range, data_set = batch
        energy, kept_partner = tf.unstack(tf.linalg.matvec(by_set, data_set, True))
        logs = crosslinks(network, inputs, tf.stack([0.0, energy])).linked
        holds_site = tf.cast(inputs.holds_site, tf.float32)
        logs += 3 * kept_partner * holds_site
        of_all = agreement(logs, observed, peptide, in_range)
        of_plain = agreement(logs, observed, peptide, in_range * (1 - holds_site))
        return of_all + of_plain - 0.01 * tf.reduce_sum(by_set**2)

    weights = [*weights_of(network, "conditions", "ions"), by_set]
    fit(merit, batches, REAL_EPOCHS, REAL_RATE, weights)
    print("Energy by set:", (10 * by_set.numpy()[:, 0]).round(1))


def main(folder: Path, left_out: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    taught = folder / "single.npz"
    if not taught.exists():
        save(learn_from_teacher(), taught)
    network = tf.nest.map_structure(tf.Variable, dict(np.load(taught)))
    names = [name for name in REAL_SETS if name not in left_out]
    learn_from_spectra(
        network, [one for name in names for one in real_batches(name, folder)]
    )
    without = folder / f"without_{'_'.join(left_out)}.npz"
    save(network, without if left_out else WEIGHTS_FILE)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
