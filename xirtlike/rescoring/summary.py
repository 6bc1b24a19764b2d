"""What summary.json says of the rescoring."""

from dataclasses import field

from xirtlike.runtime.summary_part import SummaryPart


class GroupSummary(SummaryPart):
    """What became of the self links, of the heteromeric ones, or of `all` where they share their SVMs."""

    applied: bool
    reason: str | None  # why the search score was kept
    features: list[str]
    log_loss_gain: float  # in nats, on held-out matches


class RescoringSummary(SummaryPart):
    """Whether the scores were changed, and by what."""

    applied: bool  # to any group
    reason: str | None  # why the search score was kept for all
    rounds: int
    features: list[str]  # that any SVM saw
    scales: list[float]  # of each SVM's output
    score_offset: float  # added to every search score, to make it positive
    groups: dict[str, GroupSummary] = field(default_factory=dict)
    blocks: dict[str, list[str]] = field(
        default_factory=dict
    )  # the features that were used, by block
    columns: list[str] = field(
        default_factory=list
    )  # of the input, from which those come
    dropped: dict[str, str] = field(
        default_factory=dict
    )  # why each column, feature or block was not used
    context: bool = False  # whether protein context was used
    # By FDR group and level: "svm" or "best match". The scores of any other level are summed.
    level_scores: dict[str, dict[str, str]] = field(default_factory=dict)
