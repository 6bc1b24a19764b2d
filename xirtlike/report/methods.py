"""The last section: a text for a paper's methods, the versions and the settings."""

import yaml

from xirtlike.report.labels import number
from xirtlike.report.methods_text import methods_text
from xirtlike.report.page_parts import Block, Section, Table, Text
from xirtlike.report.search_text import describes_search
from xirtlike.runtime.wording import some_of
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import Summary

_MOST_INPUTS = 20


def methods_section(results: RunTables, config_yaml: str) -> Section:
    config = yaml.safe_load(config_yaml) or {}
    introduction = "For your paper."
    if not describes_search(results, config):
        introduction += " Add the search engine and its settings."
    blocks: list[Block] = [
        Text(introduction),
        Text(methods_text(results, config), "quote"),
        _provenance_table(results.summary),
        Text("Settings", "heading"),
        Text("The same as config.yaml, which repeats this run when given to --config."),
        Text(config_yaml, "code"),
    ]
    return Section("methods", "Methods", blocks)


def _provenance_table(summary: Summary) -> Table:
    rows = [[name, version] for name, version in summary.versions.items() if version]
    rows.append(["Inputs", some_of(summary.inputs, _MOST_INPUTS)])
    if summary.retention is not None and summary.retention.pretrained:
        rows.append(["Pretrained weights", summary.retention.pretrained])
    times = [f"{stage} {number(took, 1)} s" for stage, took in summary.timings.items()]
    if times:
        rows.append(["Time", ", ".join(times)])
    return Table("Versions and inputs", ["Item", "Value"], rows, labels=2)
