"""xiRT's two files, with invented values in the layouts of its versions 1 and 2."""

import pandas as pd
import pytest
import yaml

import xirtlike

NETWORK = """
LSTM: {type: CuDNNLSTM, units: 8, nlayers: 2, bidirectional: true, lstm_bn: true,
       kernelregularizer_value: 0.002, activityregularizer_value: 0.002}
dense: {nlayers: 2, neurons: [12, 6, 3], activation: [swish, swish], dropout: [0.2, 0.1],
        dense_bn: [true, true], regularizer_value: [0.003, 0.003]}
embedding: {length: 6}
learning: {batch_size: 32, epochs: 3, learningrate: 0.004, optimizer: nadam}
output: {scx-activation: softmax, scx-column: scx_1hot, scx-dimension: 9,
         scx-loss: categorical_crossentropy, scx-weight: 20,
         rp-activation: linear, rp-column: Minutes, rp-loss: mae, rp-weight: 1}
siamese: {use: True, merge_type: maximum}
callbacks: {reduce_lr: True, reduce_lr_factor: 0.25, reduce_lr_patience: 7}
predictions: {continues: [rp], fractions: [scx]}
"""
LEARNING = """
preprocessing: {le: None, max_length: -1, cl_residue: True, filter: ECOLI}
train: {fdr: 0.02, ncv: 2, mode: crossvalidation, sequence_type: crosslink,
        pretrained_weights: "old\\nseed: 9", pretrained_model: "None", sample_state: 5}
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "network.yaml").write_text(NETWORK)
    (tmp_path / "learning.yaml").write_text(LEARNING)
    return tmp_path / "network.yaml", tmp_path / "learning.yaml"


def test_values_reach_their_counterparts(files):
    config = xirtlike.config_from_xirt(*files)
    assert config.measured == {"scx": "fraction", "rp": "continuous"}
    assert config.input.columns == {"rp": "Minutes"}
    assert config.seed == 5
    retention = config.retention.model_dump()
    network = retention.pop("network")
    wanted = {"folds": 2, "training_fdr": 0.02, "epochs": 3, "batch_size": 32}
    wanted |= {"learning_rate": 0.004, "l2": 0.003, "recurrent_l2": 0.002}
    wanted |= {"plateau_factor": 0.25, "plateau_patience": 7, "fraction_weight": 20}
    wanted |= {"loss": "absolute", "pretrained": "none"}
    assert wanted.items() <= retention.items()
    wanted = {"cell": "lstm", "units": 8, "embedding": 6, "dense": (12, 6)}
    wanted |= {"activation": "silu", "fraction_head": "softmax", "merge": "add"}
    assert wanted.items() <= network.items()


def test_each_key_without_a_counterpart_gets_a_comment(cli, files):
    done = cli("config", "--from-xirt", *reversed(files))
    named = {
        line.split()[2].rstrip(":")
        for line in done.out.splitlines()
        if "has no counterpart" in line
    }
    assert named == {
        "LSTM.nlayers",
        "dense.dropout",
        "learning.optimizer",
        "output.scx-dimension",
        "siamese.merge_type",
        "preprocessing.filter",
        "train.pretrained_weights",
    }
    printed = xirtlike.load_config(yaml.safe_load(done.out))
    assert printed == xirtlike.config_from_xirt(*files)


def test_the_keys_of_version_2(files):
    network = yaml.safe_load(NETWORK)
    network["learning"] |= {"optimizer": "adamw", "seed": 42, "clip_norm": 5.0}
    network["column_names"] = {"peptide1_sequence": "Alpha", "score": "Merit"}
    files[0].write_text(yaml.safe_dump(network))
    config = xirtlike.config_from_xirt(*files)
    assert (config.seed, config.retention.clip_norm) == (42, 5.0)
    assert config.input.columns == {
        "PepSeq1": "Alpha",
        "Score": "Merit",
        "rp": "Minutes",
    }


def test_given_as_our_configuration_they_are_recognised(cli, files):
    for file in files:
        done = cli("config", "--config", file)
        assert done.status == 2
        assert "--from-xirt" in done.err and "unknown key" not in done.err


def test_a_missing_half_is_named(cli, files):
    done = cli("config", "--from-xirt", files[0], files[0])
    assert done.status == 2
    assert "learning parameters" in done.err


@pytest.mark.slow
def test_the_translation_trains_on_an_xirt_table(files, simulated):
    table = pd.DataFrame(
        {
            "PSMID": range(len(simulated)),
            "Peptide1": simulated["PepSeq1"],
            "Peptide2": simulated["PepSeq2"],
            "LinkPos1": simulated["LinkPos1"] - 1,
            "LinkPos2": simulated["LinkPos2"] - 1,
            "Fasta1": simulated["Protein1"],
            "Fasta2": simulated["Protein2"],
            "score": simulated["Score"],
            "scx": simulated["scx"],
            "hsax": simulated["hsax"],
            "Minutes": simulated["rp"],
        }
    ).assign(isTT=True, isTD=False, isDD=False, fdr=0.0)
    trained = xirtlike.train(table, config=xirtlike.config_from_xirt(*files))
    predicted = trained.predictions.filter(like="_predicted")
    assert list(predicted) == ["scx_predicted", "rp_predicted"]
    assert predicted.notna().all(axis=None)
