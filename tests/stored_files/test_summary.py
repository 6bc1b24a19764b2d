import copy
import dataclasses
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
import yaml

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.summary_part import SummaryPart
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import Summary, read_summary, write_summary
from xirtlike.stored.versions import StoredFormat

V1 = Path(__file__).parents[1] / "stored" / "v1"


class Leaf(SummaryPart):
    size: int
    unit: str = "min"
    notes: list[str] = dataclasses.field(default_factory=list)


class Tree(SummaryPart):
    leaves: dict[str, list[Leaf]]
    top: Leaf | None = None


@pytest.fixture
def plain():
    return json.loads((V1 / "summary.json").read_text())


def test_version_1_opens_whole_and_typed(plain):
    summary = read_summary(V1)
    assert summary == plain
    assert summary.counts["csms"].after["all"].TT == 194
    assert summary.retention.accuracy["rp"].mae == 3.8504
    assert summary.retention.accuracy["scx"].mae is None
    assert summary.was_rescored


def test_a_typed_part_is_the_dictionary_that_was_given():
    tree = Tree(leaves={"a": [Leaf(size=1)]})
    plain = {"leaves": {"a": [{"size": 1}]}}
    assert tree == plain and plain == tree
    assert "top" not in tree and tree.get("top") is None
    assert (tree.top, tree.leaves["a"][0].unit, tree.leaves["a"][0].notes) == (
        None,
        "min",
        [],
    )
    assert json.dumps(tree) == json.dumps(plain)
    assert yaml.safe_dump(tree) == yaml.dump(tree) == yaml.safe_dump(plain)
    assert pd.json_normalize(tree).equals(pd.json_normalize(plain))
    for twin in (copy.deepcopy(tree), pickle.loads(pickle.dumps(tree))):
        assert twin.leaves["a"][0].size == 1


def test_results_take_a_plain_dictionary_and_follow_changes_to_it(plain):
    results = RunTables(*[pd.DataFrame()] * 5, summary=plain | {"mine": 1})
    assert (results.summary.fdr_cut, results.summary["mine"]) == (0.05, 1)
    assert dataclasses.asdict(results)["summary"] == results.summary
    results.summary["rescoring"] = {"applied": False}
    assert not results.summary.was_rescored


@pytest.mark.parametrize(
    "change, words",
    [
        ({"format": 99}, "has format 99"),
        ({"format": "one"}, "names no format"),
        ({"fdr_cut": "1%"}, "'fdr_cut' is missing or was changed"),
        ({"counts": {"csms": {"before": {}}}}, "'counts.csms.after' is missing"),
        ({"retention": []}, "'retention' is missing or was changed"),
    ],
)
def test_a_changed_summary_is_refused_with_the_cause(plain, tmp_path, change, words):
    write_summary(Summary.of(plain | change), tmp_path)
    with pytest.raises(InputError, match=words):
        read_summary(tmp_path)


@pytest.mark.parametrize("version, steps", [(1, "ab"), (2, "b"), (3, "")])
def test_earlier_versions_pass_through_each_later_migration(tmp_path, version, steps):
    def adding(letter):
        return lambda stored: stored | {"steps": stored["steps"] + letter}

    path = tmp_path / "file.json"
    path.write_text(json.dumps({"format": version, "steps": ""}))
    assert StoredFormat((adding("a"), adding("b"))).read(path) == {
        "format": 3,
        "steps": steps,
    }
