"""What summary.json says of the FDR."""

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
