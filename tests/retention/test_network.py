import numpy as np
import pandas as pd
import pytest

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, encode_pairs, pack, token_traits
from xirtlike.retention.graphs import traced
from xirtlike.retention.inference import run_network
from xirtlike.retention.network import Network
from xirtlike.retention.recurrent import gru, summed_gru
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.tensor import tf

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
    return run_network(network, weights, pairs)["rp"]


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


def test_the_summed_states_and_the_written_gradient_are_those_of_a_plain_gru():
    random, units = np.random.default_rng(0), 5
    pairs = encode_pairs(TABLE)
    sizes = pack(pairs, np.arange(len(pairs.lengths)))["sizes"]
    shapes = (
        (sizes.sum(), 3),
        (3 + units, 3 * units),
        (3 * units,),
        (sizes.sum(), units),
    )
    inputs, kernel, bias, mix = (
        tf.constant(random.normal(size=shape), tf.float32) for shape in shapes
    )

    def plain():
        state, states = tf.zeros([sizes[0], units]), []
        for step in tf.split(inputs, sizes):
            state = state[: len(step)]
            gates = tf.sigmoid(
                tf.concat([step, state], 1) @ kernel[:, : 2 * units] + bias[: 2 * units]
            )
            reset, update = tf.split(gates, 2, 1)
            new = tf.tanh(
                tf.concat([step, state * reset], 1) @ kernel[:, 2 * units :]
                + bias[2 * units :]
            )
            states.append(state := update * state + (1 - update) * new)
        return tf.concat(states, 0)

    by_peptide = sum(
        tf.pad(step, [[0, sizes[0] - len(step)], [0, 0]])
        for step in tf.split(plain(), sizes)
    )
    summed = traced(lambda steps: summed_gru(inputs, steps, kernel, bias))(sizes)
    assert summed.numpy() == pytest.approx(by_peptide.numpy(), abs=1e-4)

    def gradient(layer):
        with tf.GradientTape() as tape:
            tape.watch([inputs, kernel, bias])
            total = tf.reduce_sum(layer() * mix)
        return tape.gradient(total, [inputs, kernel, bias])

    written = traced(lambda steps: gradient(lambda: gru(inputs, steps, kernel, bias)))(
        sizes
    )
    for expected, found in zip(gradient(plain), written, strict=True):
        assert found.numpy() == pytest.approx(expected.numpy(), abs=1e-3)
