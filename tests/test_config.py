import pytest

from xirtlike import Config, InputError, load_config
from xirtlike.config import dump_config


def loaded(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "config.yaml").write_text(text, encoding)
    return load_config(tmp_path / "config.yaml", **options)


@pytest.mark.parametrize("preset", ["default", "paper", "paper-complex"])
def test_the_printed_configuration_reads_back_the_same(tmp_path, cli, preset):
    printed = cli("config", "--preset", preset).out
    assert (
        loaded(tmp_path, printed).model_dump()
        == load_config(preset=preset).model_dump()
    )
    assert "# None" not in printed


def test_flags_go_before_the_file_and_the_file_before_the_preset(tmp_path):
    config = loaded(
        tmp_path,
        "preset: paper\nseed: 4\nretention: {dropout: 0.3, folds: 4}",
        retention={"folds": 5},
    )
    assert (config.seed, config.retention.dropout, config.retention.folds) == (
        4,
        0.3,
        5,
    )
    assert config.retention.network.dense == (300, 150, 75)


def test_a_printed_default_does_not_undo_the_preset_flag(tmp_path):
    config = loaded(tmp_path, dump_config(Config(seed=7)), preset="paper")
    assert config.model_dump() == load_config(preset="paper", seed=7).model_dump()


def test_dimensions_are_added_to_the_standard_ones():
    measured = load_config(dimensions={"CCS": "continuous", "scx": "ignore"}).measured
    assert measured == {"hsax": "fraction", "rp": "continuous", "ccs": "continuous"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_users_save_it(tmp_path, encoding):
    assert (
        loaded(
            tmp_path, "# Müller\r\nFDR:\r\n\tCut: 5e-2\r\nretention:\r\n", encoding
        ).fdr.cut
        == 0.05
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "retention: {epoch: 3}",
            "in 'retention', unknown key 'epoch'. Did you mean 'epochs'",
        ),
        ("fdr: {cut: 5}", "'fdr.cut' is '5'"),
        ("fdr:\n  cut: 0,05", "with a point"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: [", "not valid YAML"),
        ("seed: !!python/tuple [1]", "not valid YAML"),
        ("- seed", "should hold lines"),
        ("seed: &loop [*loop]", "unfolds"),
        ("format: 2", "Upgrade"),
        ("dimensions: {Score: continuous}", "cannot name a dimension"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"config.yaml.*{message}"):
        loaded(tmp_path, text)


def test_the_variant_for_a_purified_complex_adds_smote_and_the_search_score():
    paper = load_config(preset="paper")
    variant = load_config(preset="paper-complex")
    assert (paper.rescoring.balance, paper.rescoring.search_score) == ("none", False)
    assert (variant.rescoring.balance, variant.rescoring.search_score) == (
        "smote",
        True,
    )
    assert variant.retention == paper.retention
    assert max(variant.rescoring.c) >= 100
