"""What summary.json says of the FDR."""

from dataclasses import field

from xirtlike.runtime.summary_part import SummaryPart


class AcceptedCounts(SummaryPart):
    """How many items of one level and group pass the cut."""

    TT: int  # both sides are targets
    TD: int  # one side is a decoy
    DD: int  # both sides are decoys


class LevelCounts(SummaryPart):
    """The counts of one FDR level, by group: `self`, `heteromeric` and `all`."""

    before: dict[str, AcceptedCounts]  # by the search score
    after: dict[str, AcceptedCounts]  # by the rescored score


class FdrEstimate(SummaryPart):
    """The FDR among the accepted items of one level and group. Repeats count once.

    Attributes:
        decoy_copies: Those of the DD that link a peptide to its own copy.
        fdr: None where no target passes.
        highest_fdr: The upper end of a 95% interval.
        doubtful: Too few targets pass for decoys to confirm the cut, or too many DD do.
        lowest_fdr: The lowest at which any target passes; None if there is no target.
        targets_at_lowest_fdr: How many then do.
    """

    TT: int
    TD: int
    DD: int
    decoy_copies: int
    fdr: float | None
    highest_fdr: float | None
    doubtful: bool
    lowest_fdr: float | None = None
    targets_at_lowest_fdr: int = 0


class Caution(SummaryPart):
    """A reason to doubt the numbers. Its text is among the run's warnings too."""

    kind: str
    text: str


class FdrSummary(SummaryPart):
    """How far the estimate can be trusted, after rescoring.

    Attributes:
        estimates: By level, then by group.
        cautions: Each once.
        decoys_per_target: As declared, or else as detected.
        whole_list_fdr: With no cut at all. A low one shows a list that was filtered.
        estimate: What `q_value` is: `smooth` or `counted`.
        unformed_levels: Those that are empty for want of proteins or positions.
    """

    estimates: dict[str, dict[str, FdrEstimate]]
    cautions: list[Caution]
    decoys_per_target: float
    whole_list_fdr: float | None
    estimate: str = "counted"
    unformed_levels: list[str] = field(default_factory=list)

    @property
    def looks_filtered(self) -> bool:
        """An unfiltered list is wrong far more often than one time in twenty."""
        return self.whole_list_fdr is not None and self.whole_list_fdr < 0.05
