"""What every block of features is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.settings import RescoringSettings


@dataclass(frozen=True)
class BlockInput:
    """What features may be computed from.

    Attributes:
        dimensions: The kind of each measured column, by name.
        spectrum_features: What the spectra show of each match, if any were read.
    """

    matches: pd.DataFrame
    competition: TargetDecoyCompetition
    settings: RescoringSettings
    dimensions: Mapping[str, str] = field(default_factory=dict)
    seed: int = 0
    spectrum_features: pd.DataFrame | None = None


@dataclass(frozen=True)
class FeatureBlock:
    """One kind of evidence.

    Attributes:
        name: As the summary and the report call it.
        features: A row per match and a column per feature; NaN where a value is
            missing.
        sources: For a feature that comes from columns of the input, their names.
        dropped: Why each feature or column that the SVM must not see was left out.
            Under the block's own name, a reason drops all of it.
        unused: Dropped features that features.csv lists all the same.
        feature_weights: Below 1 for a feature that the SVM should lean on less. The
            default is 1.
    """

    name: str
    features: pd.DataFrame
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    dropped: Mapping[str, str] = field(default_factory=dict)
    unused: pd.DataFrame = field(default_factory=pd.DataFrame)
    feature_weights: Mapping[str, float] = field(default_factory=dict)

    @property
    def has_features(self) -> bool:
        return len(self.features.columns) > 0


# A block's function returns None where it has nothing to offer.
BlockFunction = Callable[[BlockInput], FeatureBlock | None]
