"""Whether the files together can give a true FDR."""

import pandas as pd

from xirtlike.chemistry.crosslinkers import is_linker_mass
from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.formats.reference.decoy_accessions import suspected_prefix
from xirtlike.formats.results.decoy_columns import doubtful_decoy_columns
from xirtlike.formats.results.engines import mzidentml
from xirtlike.formats.results.engines.discoverer import XLINKX
from xirtlike.formats.results.notation import tokens_in
from xirtlike.formats.results.parts import OWN_SEARCH, Part
from xirtlike.formats.results.protein_lists import names_in
from xirtlike.formats.results.scores import decoy_advantage
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import folded
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.wording import some_of

_ENOUGH_SCORES = 20  # to judge a scale by
_ENOUGH_FOR_A_DECOY = 200  # so many unfiltered rows always hold one
# In standard errors of the decoys' advantage.
_SURELY_UPSIDE_DOWN = 4
_PROBABLY_UPSIDE_DOWN = 2.5
_BEYOND_A_SLIGHT_LEAD = 0.72


def name_files(parts: list[Part]) -> str:
    if len(parts) == 1:
        return parts[0].name
    return f"{parts[0].name} (and {len(parts) - 1} more)"


def warn_of_unused_settings(parts: list[Part], settings: InputSettings) -> None:
    """An engine's format fixes what these settings say of any other table."""
    if any(part.kind.read in (None, mzidentml.read) for part in parts):
        return
    maps_score = "score" in map(folded, settings.columns)
    is_unused = {
        "link_site_base": settings.link_site_base is not None,
        "lower_score_is_better": settings.lower_score_is_better and not maps_score,
    }
    for name in filter(is_unused.get, is_unused):
        log.warning(
            "input.%s has no effect, since the format of %s settles that.",
            name,
            parts[0].kind.name,
        )


def warn_of_unknown_modifications(matches: pd.DataFrame) -> None:
    tokens = tokens_in(matches["PepSeq1"])
    tokens |= tokens_in(matches["PepSeq2"])
    unnamed = sorted(tokens - MODIFICATIONS.keys())
    unknown = [token for token in unnamed if not _is_linker_token(token)]
    if not unknown:
        return
    log.warning(
        "Unknown modifications are kept as they are, and so are their rows: %s.",
        some_of(unknown, 10),
    )


def _is_linker_token(token: str) -> bool:
    """Most mono-links and loop-links have no name, and are written as masses."""
    mass = modification_mass(token)
    return mass is not None and is_linker_mass(mass)


def check_one_engine(parts: list[Part], *, strict: bool) -> None:
    """Warn, or if `strict` refuse, where the scores cannot be compared."""
    engines = sorted({engine for part in parts for engine in part.engines})
    if len(engines) < 2:
        _warn_of_other_scales(parts)
        return
    subject = "The files" if len(parts) > 1 else f"The rows of {parts[0].name}"
    problem = (
        f"{subject} are of different kinds ({', '.join(engines)}), whose scores "
        "cannot be compared."
    )
    if strict:
        raise InputError(f"{problem} Give one kind at a time.")
    log.warning("%s Do not estimate one FDR over them.", problem)


def check_score_direction(
    matches: pd.DataFrame, parts: list[Part], settings: InputSettings, *, strict: bool
) -> None:
    """Check that targets outscore decoys, in all files together and in each search.

    If `strict`, a score that is surely upside down is refused.
    """
    tables = [(name_files(parts), matches)]
    if len(searches := _searches(parts)) > 1:
        tables += searches
    for name, table in tables:
        linked = is_crosslink(table)
        pairs = table[["Score", "isTT"]]
        if linked.any():
            pairs = pairs[linked]
        advantage = decoy_advantage(pairs["Score"], ~pairs["isTT"])
        is_extreme = advantage.chance >= 0.9 and advantage.significance > 1
        if advantage.significance < _PROBABLY_UPSIDE_DOWN and not is_extreme:
            continue
        is_sure = advantage.significance > _SURELY_UPSIDE_DOWN
        # Among the worst matches of a sound search, decoys can have a slight lead.
        is_sure &= table is matches or advantage.chance > _BEYOND_A_SLIGHT_LEAD
        if not is_sure and advantage.chance < 0.65:
            continue
        remedy = "If a lower score is better, set input.lower_score_is_better to true"
        if settings.lower_score_is_better:
            remedy = "If a higher score is better, remove input.lower_score_is_better"
        message = (
            f"{name}: the score {'is' if is_sure else 'may be'} upside down, since a "
            f"decoy outscores a target {advantage.chance:.0%} of the time. {remedy}; "
            "else check that targets and decoys are not swapped."
        )
        if strict and is_sure:
            raise InputError(message)
        log.warning("%s", message)
        return


def check_for_fdr(matches: pd.DataFrame, parts: list[Part]) -> None:
    """Check that there are scored crosslinks, with targets and decoys among them."""
    for part in parts:
        has_no_score = part.matches["Score"].isna().all()
        if has_no_score and is_crosslink(part.matches).any():
            raise InputError(
                f"{part.name} has no values in a column 'Score'. Add the search "
                "score, or name its column under input.columns in the configuration."
            )
    # Our own search is unfiltered, and its decoys did compete: nothing is a result too.
    if all(part.engines == {OWN_SEARCH} for part in parts):
        if not (matches["isTT"] & is_crosslink(matches)).any():
            log.warning(
                "The search found no crosslink between target peptides. Check the "
                "crosslinker, the FASTA file and the tolerances."
            )
        return
    files = name_files(parts)
    remedy = parts[0].kind.remedy(parts[0].name)
    is_target = matches["isTT"][is_crosslink(matches)]
    if is_target.empty:
        raise InputError(
            f"{files} has no crosslinks: no row has a second peptide (column "
            f"'PepSeq2'). {remedy}."
        )
    if not is_target.any():
        raise InputError(
            f"{files} has only decoys. Give the target matches of the same search too."
        )
    if is_target.all():
        advice = _unread_decoys(matches, least_pairs=1) or (
            f"{remedy}. If its decoys have an unusual prefix, set input.decoy_prefix."
        )
        raise InputError(
            f"{files} has no decoys, so no FDR can be estimated from it. {advice}"
        )
    if any(XLINKX.name in part.engines for part in parts):
        return
    filtered = [
        name
        for name, table in _searches(parts)
        if len(table) >= _ENOUGH_FOR_A_DECOY and table["isTT"].all()
    ]
    if filtered:
        log.warning(
            "%s has no decoys. If it was filtered, the FDR is understated.",
            some_of(filtered),
        )


def warn_of_unread_decoys(part: Part) -> None:
    """Warn if a file seems to mark decoys in a way that was not understood."""
    if not part.matches["isTT"].all():
        return
    if advice := _unread_decoys(part.matches, least_pairs=3):
        log.warning("%s: every row was read as a target. %s", part.name, advice)


def _unread_decoys(matches: pd.DataFrame, least_pairs: int) -> str:
    """A sentence on what may mark decoys that were not found; "" if nothing does.

    `least_pairs` proteins must be another's name after one prefix.
    """
    if columns := doubtful_decoy_columns(matches):
        return (
            f"If the column '{columns[0]}' marks them, name it under input.columns: "
            "as isDecoy if 1 or true is a decoy, as isTT if it is a target."
        )
    names = names_in(matches["Protein1"], matches["Protein2"])
    prefix, pairs = suspected_prefix(names)
    looks_like_a_mark = len(prefix) > 1 and not prefix.isalnum()
    if pairs >= least_pairs and looks_like_a_mark:
        return f"If '{prefix}' marks its decoys, set input.decoy_prefix to that."
    return ""


def _searches(parts: list[Part]) -> list[tuple[str, pd.DataFrame]]:
    """Join the files that share a run: they are pieces of one search, cut anywhere.

    Returns:
        The name of each search, and its `Score`, `isTT` and `PepSeq2`.
    """
    searches: list[tuple[set[str], list[Part]]] = []
    for part in parts:
        runs = set(part.matches["run"].unique())
        pieces = [part]
        for other in [search for search in searches if search[0] & runs]:
            searches = [search for search in searches if search is not other]
            runs |= other[0]
            pieces = other[1] + pieces
        searches.append((runs, pieces))
    joined = []
    for _, pieces in searches:
        tables = [piece.matches[["Score", "isTT", "PepSeq2"]] for piece in pieces]
        joined.append((name_files(pieces), pd.concat(tables, ignore_index=True)))
    return joined


def _warn_of_other_scales(parts: list[Part]) -> None:
    """Warn of files whose scores hardly overlap, since they may be of two engines."""
    if len(parts) < 2:
        return
    ranges = []
    for name, table in _searches(parts):
        scores = table["Score"][table["isTT"] & is_crosslink(table)].dropna()
        if len(scores) >= _ENOUGH_SCORES:
            low, high = scores.quantile([0.1, 0.9])
            ranges.append((low, high, name))
    if not ranges:
        return
    lowest = min(ranges, key=lambda scores: scores[1])
    highest = max(ranges)
    if lowest[1] < highest[0]:
        log.warning(
            "Most scores lie between %.3g and %.3g in %s, but between %.3g and %.3g "
            "in %s. If these are different engines or scores, one FDR over both is "
            "wrong: give one at a time.",
            *(*lowest, *highest),
        )
