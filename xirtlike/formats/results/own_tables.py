"""Reading a table that xirtlike wrote, to which the input settings have been applied already.

One configuration serves every command, so it also meets our own tables. A user may have edited such a table,
or made one like it, so each setting still counts where the cells show that it has not been applied.
"""

from collections.abc import Container, Mapping
from typing import Any

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.link_sites import fit_by_base
from xirtlike.formats.results.result_format import ENGINE
from xirtlike.formats.results.scores import decoy_advantage
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source, folded
from xirtlike.matches import COLUMNS
from xirtlike.runtime.console import log

_LONGEST_GRADIENT = 600  # minutes
_CLEAR_ADVANTAGE = 2  # standard errors


def is_own_search(columns: Container[str]) -> bool:
    """Whether a table with these columns comes from `xirtlike search`."""
    return "MatchType" in columns and "SiteDelta" in columns


def settings_left_to_apply(
    source: Source, dimensions: Mapping[str, str]
) -> InputSettings:
    """Drop the settings that a table in our own layout has been through.

    Args:
        source: Any table. Only one that has all of our columns is looked at.
        dimensions: The measured columns.

    Returns:
        Its settings, without those that would convert a value a second time.
    """
    given = source.settings
    if source.origin is None and not all(name in source.frame for name in COLUMNS):
        return given
    if (
        source.origin is not None and "PSMID" not in source.frame
    ):  # only our own export has it
        return given
    changes: dict[str, Any] = {}
    if given.decimal_mark and given.decimal_mark != _decimal_mark(source):
        changes["decimal_mark"] = None
        source.settings = given.model_copy(update=changes)
    columns = _mapping_left(source, dimensions)
    if columns != given.columns:
        changes["columns"] = columns
    mapped = set(map(folded, columns))
    if (
        given.link_site_base == 0
        and "linkpos1" not in mapped
        and not _sites_count_from_zero(source)
    ):
        changes["link_site_base"] = None
    if (
        given.lower_score_is_better
        and "score" not in mapped
        and not _lower_is_still_better(source)
    ):
        changes["lower_score_is_better"] = False
    if (
        given.time_unit == "seconds"
        and "rp" not in mapped
        and _times_are_minutes(source)
    ):
        changes["time_unit"] = "minutes"
    if changes:
        tell = log.info if _was_written_by_us(source) else log.warning
        names = ", ".join(f"input.{name}" for name in changes)
        tell(
            "%s is already a table of xirtlike's, so it is read without %s.",
            source.name,
            names,
        )
    return given.model_copy(update=changes)


def _was_written_by_us(source: Source) -> bool:
    names = source.frame.columns.tolist()
    has_results = any(
        name == "q_value_search" or name.endswith("_predicted") for name in names
    )
    return has_results or ENGINE in names or is_own_search(names)


def _decimal_mark(source: Source) -> str | None:
    """We write commas between cells and points in numbers, unless a spreadsheet has saved the table again."""
    if source.evident_decimal_mark:
        return source.evident_decimal_mark
    return "." if source.separator == "," else source.settings.decimal_mark


def _mapping_left(source: Source, dimensions: Mapping[str, str]) -> dict[str, str]:
    """Without the columns that were used up, and those that are ours by now."""
    settled = set(map(folded, (*COLUMNS, *dimensions)))
    left = {}
    for ours, theirs in source.settings.columns.items():
        is_done = source.has(ours) or folded(ours) == "isdecoy"
        is_gone = not source.has(theirs) or folded(theirs) in settled
        if not (is_done and is_gone):
            left[ours] = theirs
    return left


def _sites_count_from_zero(source: Source) -> bool:
    fields = {}
    for side in "12":
        fields[f"PepSeq{side}"] = source.text(f"PepSeq{side}", optional=True, keep=True)
        fields[f"LinkPos{side}"] = source.integers(
            f"LinkPos{side}", optional=True, keep=True
        )
    from_zero, from_one = fit_by_base(fields)
    return from_zero > from_one


def _lower_is_still_better(source: Source) -> bool:
    scores = source.numbers("Score", optional=True, keep=True)
    advantage = 0.0
    if source.has("isTT"):
        is_decoy = read_flags(source, "isTT", of_decoys=False, keep=True) == 0
        advantage = decoy_advantage(scores, is_decoy).significance
    if advantage > _CLEAR_ADVANTAGE:
        return True
    are_probabilities = bool(scores.dropna().between(0, 1).all())
    return advantage >= 0 and are_probabilities and not _was_written_by_us(source)


def _times_are_minutes(source: Source) -> bool:
    return (
        source.has("rp")
        and not source.numbers("rp", keep=True).max() > _LONGEST_GRADIENT
    )
