"""What summary.json says of the rescoring."""

from dataclasses import field

from xirtlike.runtime.summary_part import SummaryPart

# Measured by `python -m benchmarks.rescoring added_links`.
WEAK_SITES = (
    "The FDR covers a link's peptides and not its sites. Links marked needs_context "
    "have weak spectra: in a test on a lysate, about one in ten had a doubtful site, "
    "and nearly half of those that were not lysine to lysine."
)


class GroupSummary(SummaryPart):
    """What became of the self links, the heteromeric ones, or `all` together.

    Attributes:
        applied: Whether the group has SVMs.
        reason: Why its search score was kept.
        features: That its SVMs saw.
        log_loss_gain: In nats, on held-out matches.
        folds: Each has an SVM. 0 if none was trained, so that the starting weights alone
            or the search score rank it. None in a summary that does not say.
    """

    applied: bool
    reason: str | None
    features: list[str]
    log_loss_gain: float
    folds: int | None = None


class RescoringSummary(SummaryPart):
    """Whether the scores were changed, and by what.

    Attributes:
        applied: To any group.
        reason: Why the search score was kept for all.
        rounds: How often retention was learned.
        features: That any SVM saw.
        scales: Of each SVM's output.
        score_offset: Added to every search score, to make it positive.
        groups: By name.
        blocks: The features that were used, by block.
        columns: Of the input, from which those come.
        dropped: Why each column, feature or block was not used.
        context: Whether protein context was used.
        kept_model: The retention model that was applied without training, if any.
        starting_weights: Whether the SVMs started from weights learned on other data.
        level_scores: By FDR group and level, "best match" or, in stored summaries,
            "svm". The scores of any other level are summed.
        picked_levels: Those of `level_scores` at which an item competed with its own
            decoy versions. Summaries without the key had picked peptide pairs too.
    """

    applied: bool
    reason: str | None
    rounds: int
    features: list[str]
    scales: list[float]
    score_offset: float
    groups: dict[str, GroupSummary] = field(default_factory=dict)
    blocks: dict[str, list[str]] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    dropped: dict[str, str] = field(default_factory=dict)
    context: bool = False
    kept_model: str | None = None
    starting_weights: bool = False
    level_scores: dict[str, dict[str, str]] = field(default_factory=dict)
    picked_levels: list[str] = field(default_factory=lambda: ["peptide_pairs", "ppis"])
