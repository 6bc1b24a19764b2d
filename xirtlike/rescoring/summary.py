"""What summary.json says of the rescoring."""

from xirtlike.runtime.summary_part import SummaryPart


class RescoringSummary(SummaryPart):
    """Whether the scores were changed, and by what."""

    applied: bool
    reason: str | None  # why the search score was kept
    rounds: int
    features: list[str]
    scales: list[float]  # of each SVM's output
    score_offset: float  # added to every search score, to make it positive
