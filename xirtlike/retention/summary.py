"""What summary.json says of the retention model."""

import dataclasses

from xirtlike.runtime.summary_part import SummaryPart


class DimensionSummary(SummaryPart):
    """How one dimension of separation is measured."""

    kind: str  # "continuous" or "fraction"
    unit: str


class Accuracy(SummaryPart):
    """Out-of-fold accuracy in one dimension. Without pairs there are no figures."""

    pairs: int
    mae: float | None = None  # continuous dimensions, in their unit
    median_error: float | None = None
    r2: float | None = None
    exact: float | None = None  # fraction dimensions, as a share of the pairs
    within_one: float | None = None

    @property
    def is_poor(self) -> bool:
        """Whether R², or the share within one fraction, is below a half."""
        figure = self.r2 if self.within_one is None else self.within_one
        return figure is not None and figure < 0.5


class Verdict(SummaryPart):
    """Mean absolute errors out of fold, in the dimension's unit, and what they show."""

    error: float
    constant_error: float  # of the median, for every pair
    linear_error: float
    beats_constant: bool
    loses_to_linear: bool


class EpochLoss(SummaryPart):
    """One point of a training curve."""

    epoch: int
    loss: float
    validation_loss: float | None = None  # not measured in every epoch


class RetentionSummary(SummaryPart):
    """What was learned, and how well. The dictionaries are keyed by dimension."""

    dimensions: dict[str, DimensionSummary]
    pretrained: str | None  # the model that training started from
    folds: int
    training_pairs: int  # crosslinked ones, if there are any
    accuracy: dict[str, Accuracy]
    accuracy_by_fold: list[dict[str, Accuracy]]
    baseline: dict[str, Accuracy]  # of a linear model with one coefficient per residue
    # One curve per fold; empty where the network was not trained.
    history: list[list[EpochLoss]]
    # Each run's shift, in the dimension's unit.
    run_offsets: dict[str, dict[str, float]]
    # The layers that were trained: all, heads, or none where a regression adapts them.
    fine_tune: str = "all"
    # Linear, mono- and loop-linked ones, beside the crosslinks.
    training_single_peptides: int = 0
    verdicts: dict[str, Verdict] = dataclasses.field(default_factory=dict)
    # From `train`: the target pairs that were not learned from, by reason.
    unused_pairs: dict[str, int] = dataclasses.field(default_factory=dict)
    # What one residue adds in the linear model, in the dimension's unit, highest first.
    coefficients: dict[str, dict[str, float]] = dataclasses.field(default_factory=dict)
