"""Reading a table that xirtlike wrote, which has been through the input settings.

One configuration serves every command, so it also meets our own tables. A user may have
edited such a table, or made one like it, so each setting still counts where the cells
show that it has not been applied.
"""

from collections.abc import Container, Mapping
from typing import Any

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.measurements import LONGEST_GRADIENT
from xirtlike.formats.results.result_format import ENGINE
from xirtlike.formats.results.scores import decoy_advantage
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.site_numbering import fit_by_base
from xirtlike.formats.results.source import Source, folded
from xirtlike.matches import COLUMNS
from xirtlike.runtime.console import log

_IN_EVERY_EXPORT = (
    *("PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "Decoy1", "Decoy2"),
    *("Protein1", "Protein2", "PepPos1", "PepPos2"),
)
_CLEAR_ADVANTAGE = 2  # standard errors


def is_own_search(columns: Container[str]) -> bool:
    """Whether a table comes from `xirtlike search`."""
    return "MatchType" in columns and "SiteDelta" in columns


def settings_left_to_apply(
    source: Source, dimensions: Mapping[str, str]
) -> InputSettings:
    """Drop the settings that a table in our own layout has been through."""
    given = source.settings
    if not _has_our_layout(source):
        return given
    changes: dict[str, Any] = {}
    if given.decimal_mark and given.decimal_mark != _decimal_mark(source):
        changes["decimal_mark"] = None
        source.settings = given.model_copy(update=changes)
    columns = _mapping_left(source, dimensions)
    if columns != given.columns:
        changes["columns"] = columns
    changes |= _conversions_done(source, set(map(folded, columns)))
    if changes:
        tell = log.info if _was_written_by_us(source) else log.warning
        names = ", ".join(f"input.{name}" for name in changes)
        tell(
            "%s is already a table of xirtlike's, so it is read without %s.",
            source.name,
            names,
        )
    return given.model_copy(update=changes)


def _has_our_layout(source: Source) -> bool:
    """Whether it has the columns of our table, or of what we export for others."""
    if source.origin is not None:
        return "PSMID" in source.frame  # of all XML, only our own export has it
    return all(name in source.frame for name in _IN_EVERY_EXPORT)


def _conversions_done(source: Source, mapped: Container[str]) -> dict[str, Any]:
    """The settings that the cells have been through, each with its neutral value.

    `mapped` has our columns, folded, that `input.columns` still takes from others.
    """
    given = source.settings
    done: dict[str, Any] = {}
    shifts_sites = given.link_site_base == 0 and "linkpos1" not in mapped
    if shifts_sites and not _sites_count_from_zero(source):
        done["link_site_base"] = None
    turns_scores = given.lower_score_is_better and "score" not in mapped
    if turns_scores and not _lower_is_still_better(source):
        done["lower_score_is_better"] = False
    divides_times = given.time_unit == "seconds" and "rp" not in mapped
    if divides_times and _times_are_minutes(source):
        done["time_unit"] = "minutes"
    return done


def _was_written_by_us(source: Source) -> bool:
    names = source.frame.columns.tolist()
    has_results = any(
        name == "q_value_search" or name.endswith("_predicted") for name in names
    )
    return has_results or ENGINE in names or is_own_search(names)


def _decimal_mark(source: Source) -> str | None:
    """Ours is a point, unless a spreadsheet has saved the table again."""
    if source.evident_style.decimal_mark:
        return source.evident_style.decimal_mark
    return "." if source.separator == "," else source.settings.decimal_mark


def _mapping_left(source: Source, dimensions: Mapping[str, str]) -> dict[str, str]:
    """Drop from `input.columns` those that were used up, or are ours by now."""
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
    for name in ("PepSeq1", "PepSeq2"):
        fields[name] = source.text(name, optional=True, keep=True)
    for name in ("LinkPos1", "LinkPos2"):
        fields[name] = source.integers(name, optional=True, keep=True)
    from_zero, from_one = fit_by_base(fields)
    return from_zero > from_one


def _lower_is_still_better(source: Source) -> bool:
    """Whether the decoys score higher, or the scores still look like E-values."""
    scores = source.numbers("Score", optional=True, keep=True)
    is_decoy = source.constant(False)
    if source.has("isTT"):
        is_decoy = read_flags(source, "isTT", of_decoys=False, keep=True) == 0
    else:
        for name in filter(source.has, ("Decoy1", "Decoy2")):
            is_decoy |= read_flags(source, name, keep=True) == 1
    advantage = decoy_advantage(scores, is_decoy).significance
    if advantage > _CLEAR_ADVANTAGE:
        return True
    if advantage < 0 or _was_written_by_us(source):
        return False
    return bool(scores.dropna().between(0, 1).all())


def _times_are_minutes(source: Source) -> bool:
    if not source.has("rp"):
        return False
    longest = source.numbers("rp", keep=True).max()
    return not longest > LONGEST_GRADIENT
