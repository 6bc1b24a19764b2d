import numpy as np
import pandas as pd
import pytest

from xirtlike import load_config
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, encode_pairs, token_traits
from xirtlike.retention.examples import pool_matches
from xirtlike.retention.network import Network, TrainingPass
from xirtlike.retention.prediction.inference import run_network
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.retention.training.schedules import Plateau
from xirtlike.retention.training.step import make_minibatch, penalty
from xirtlike.runtime.tensor import tf

pytestmark = pytest.mark.slow

TABLE = pd.DataFrame(
    {
        "PepSeq1": ["AKMoxR", "ac-PEPKTIDER", "GKAR", "SAMPLER"],
        "PepSeq2": ["LLKFFDEYR", "KCcmR", "DKER", ""],
        "LinkPos1": [2, 4, 2, None],
        "LinkPos2": [3, 1, 2, None],
    }
)
SHAPES = [
    {},
    {"cell": "lstm", "merge": "multiply"},
    {"pooling": "last", "batch_norm": True, "merge": "concatenate"},
    {"input": "pseudolinear", "merge": "average"},
]


def outputs(table, shape):
    network = Network(
        NetworkSettings(**shape), (Dimension("rp", "continuous"),), ("K*",)
    )
    weights = network.initial_weights(np.random.default_rng(0))
    weights["embedding"][-1] = 1
    pairs = encode_pairs(table, concatenate=shape.get("input") == "pseudolinear")
    return run_network(network, weights, pairs).output["rp"]


@pytest.mark.parametrize("shape", SHAPES)
def test_swapping_the_peptides_changes_nothing(shape):
    swapped = TABLE.set_axis(["PepSeq2", "PepSeq1", "LinkPos2", "LinkPos1"], axis=1)
    assert np.array_equal(outputs(TABLE, shape), outputs(swapped, shape))
    assert len(np.unique(outputs(TABLE, shape)[:, 0])) == len(TABLE)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_longer_peptide_in_the_batch_pads_nothing_into_the_others(shape):
    longer = pd.concat([TABLE, TABLE[:1].assign(PepSeq1="AK" * 40)], ignore_index=True)
    assert outputs(longer, shape)[:-1] == pytest.approx(outputs(TABLE, shape), abs=1e-5)
    assert outputs(TABLE[2:3], shape) == pytest.approx(
        outputs(TABLE, shape)[2:3], abs=1e-5
    )


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_peptides_in_a_large_table_are_read_as_if_alone(shape):
    rng = np.random.default_rng(0)
    lengths = rng.integers(5, 12, 3000)
    sequences = ["".join(rng.choice(list("ADKLFS"), length)) for length in lengths]
    table = pd.DataFrame({"PepSeq1": sequences, "PepSeq2": "", "LinkPos1": 2})
    alone = [outputs(table[row : row + 1], shape) for row in range(0, 3000, 150)]
    assert outputs(table, shape)[::150] == pytest.approx(np.vstack(alone), abs=1e-5)


def test_the_link_site_matters():
    assert outputs(TABLE.assign(LinkPos1=1), {})[0, 0] != outputs(TABLE, {})[0, 0]


def test_tokens_keep_link_terminus_and_both_modifications():
    table = pd.DataFrame(
        {
            "PepSeq1": ["ac-SKac(me)R-am"],
            "PepSeq2": ["KK"],
            "LinkPos1": [2],
            "LinkPos2": [1],
        }
    )
    pairs = encode_pairs(table)
    assert [pairs.tokens[token] for token in pairs.spell(pairs.first)] == [
        "Sac-",
        "Kac(me)*",
        "R-am",
    ]
    traits = dict(zip(TRAITS, token_traits(["Kac(me)*"], ())[0], strict=True))
    assert (traits["K"], traits["linked"], traits["atom C"], traits["atom O"]) == (
        1,
        1,
        3 / 4,
        1 / 2,
    )


def random_network(shape):
    """A network with no weight left at its neutral value, its weights, and TABLE as a batch."""
    dimensions = (
        Dimension("scx", "fraction", (1.0, 2.0, 5.0)),
        Dimension("rp", "continuous"),
    )
    network = Network(NetworkSettings(**shape), dimensions, ("K*",))
    random = np.random.default_rng(0)
    weights = network.initial_weights(random)
    for array in weights.values():
        array += random.normal(0, 0.1, array.shape)
    pairs = encode_pairs(
        TABLE.assign(Charge=[3, 4, 5, 2]),
        concatenate=shape.get("input") == "pseudolinear",
    )
    rows = np.arange(len(TABLE))
    examples = pool_matches(
        network, pairs, {"scx": np.ones(4), "rp": np.ones(4)}, rows, rows * 0
    )
    batch = make_minibatch(network, examples, rows)
    return network, weights, examples.pairs, batch


@pytest.mark.parametrize(
    "shape", [*SHAPES, {"charge": True, "activation": "relu"}, {"dense": ()}]
)
def test_numpy_predicts_what_tensorflow_trains(shape):
    network, weights, pairs, batch = random_network(shape)

    tensors = {name: tf.constant(array) for name, array in weights.items()}
    encoded = network.encode(tensors, batch.peptides, batch.traits, None)
    sides = tf.gather(encoded, batch.first), tf.gather(encoded, batch.second)
    merged = network.merge(*sides)
    raw = network.raw_outputs(tensors, merged, batch.charge, None)

    predicted = run_network(network, weights, pairs).output
    for name, trained in network.finish(tensors, merged, raw).items():
        head = network.heads[name]
        assert head.predict(predicted[name]) == pytest.approx(
            head.predict(trained.numpy()), abs=1e-4
        )


def test_the_penalties_are_those_of_the_thesis():
    network, weights, pairs, batch = random_network(
        {"pooling": "last", "embedding": 6, "dense": (5,)}
    )

    def penalised(**strengths):
        training = TrainingPass()
        tensors = {name: tf.constant(array) for name, array in weights.items()}
        network.encode(tensors, batch.peptides, batch.traits, training)
        return float(
            penalty(network, RetentionSettings(**strengths), tensors, batch, training)
        )

    dense = sum(
        np.sum(weights[f"heads.{name}.0.kernel"] ** 2) for name in ("scx", "rp")
    )
    assert penalised(l2=0.5) == pytest.approx(0.5 * dense, rel=1e-4)
    inputs = sum(
        np.sum(weights[f"{way}.kernel"][:6] ** 2) for way in ("forward", "backward")
    )
    states = [
        run_network(network, weights, pairs.alone(side)).merged for side in (1, 2)
    ]
    activity = np.sum(np.square(states)) / len(pairs)
    assert penalised(recurrent_l2=0.5) == pytest.approx(
        0.5 * (inputs + activity), rel=1e-4
    )


def test_the_papers_rate_halves_after_15_epochs_without_real_progress():
    schedule = Plateau(load_config(preset="paper").retention)
    kept = [schedule.end_epoch(1 - 1e-6 * epoch) for epoch in range(15)]
    assert all(kept) and schedule.rate(0) == 0.01
    schedule.end_epoch(1 - 1e-6 * 15)
    assert schedule.rate(0) == 0.005
    for _ in range(15):
        assert not schedule.is_finished and not schedule.end_epoch(2.0)
    assert schedule.is_finished
