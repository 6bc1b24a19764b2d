"""What summary.json says of a comparison."""

from dataclasses import field

from xirtlike.runtime.summary_part import SummaryPart


class SampleSummary(SummaryPart):
    condition: str
    runs: list[str]
    spectra: int
    identified: int  # links
    measured: int | None = None
    transferred: int | None = None
    log2_loading: float | None = None


class AmountsSummary(SummaryPart):
    normalised_on: str  # linear, links or none
    transfer_fdr: float
    transfers_tried: int  # precursors in runs that did not identify them
    transfers_accepted: int
    median_cv: dict[str, float]  # by condition


class ComparisonSummary(SummaryPart):
    """The summary of `compare`. One of engines has `agreement`, and no samples."""

    command: str
    versions: dict[str, str]
    inputs: list[str]
    warnings: list[str]
    timings: dict[str, float]
    fdr_cut: float
    links: dict[str, int]  # by type; of engines, by search
    scores: str = ""  # of the one list: "rescored" or "search score"
    min_replicates: int = 1
    reference: str = ""
    samples: dict[str, SampleSummary] = field(default_factory=dict)
    links_by_replicates: dict[str, int] = field(default_factory=dict)
    overlap: dict[str, dict[str, int]] = field(default_factory=dict)
    change_fdr: float | None = None
    findings: dict[str, dict[str, int]] = field(default_factory=dict)  # by condition
    amounts: AmountsSummary | None = None
    agreement: dict[str, dict[str, int]] = field(default_factory=dict)  # by table
