"""What can be chosen about the rescoring."""

from typing import Annotated, Literal

from pydantic import Field

from xirtlike.runtime.settings import Settings


class RescoringSettings(Settings):
    """The section `rescoring` of the configuration."""

    likelihood: bool = Field(
        True, description="Add how likely each observed value is to the error features."
    )
    search_score: bool = Field(True, description="Let the SVM see the search score.")
    evidence: bool = Field(
        True,
        description=(
            "Add lengths, charge, the engine's numeric columns and what the spectra "
            "show."
        ),
    )
    predicted_intensities: bool = Field(
        False,
        description=(
            "With spectra, add how well their peaks agree with predicted intensities."
        ),
    )
    add_columns: tuple[str, ...] = Field(
        (),
        description=(
            "Columns to use although their names suggest identifiers or results."
        ),
    )
    bar_columns: tuple[str, ...] = Field(
        (), description="Columns or features that the SVM must not see."
    )
    context: bool = Field(
        True, description="Add how well other links support a match's proteins."
    )
    balance: Literal["weights", "smote", "none"] = Field(
        "weights",
        description="How targets and decoys are weighed: weights, smote or none.",
    )
    c: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        (0.1,),
        min_length=1,
        description="The SVM's C; several are compared inside the training folds.",
    )
    starting_weights: bool = Field(
        True,
        description=(
            "Start from weights learned on other data, which alone score a list that "
            "is too short to learn from."
        ),
    )
    learn_scale: bool = Field(
        True,
        description=(
            "false: one plain SVM for all links, from no starting weights, unscaled "
            "and used even where it does harm, as in the thesis."
        ),
    )
    learn_levels: bool = Field(
        True,
        description=(
            "Give a pair its best match's score, and let protein pairs compete with "
            "their own decoys. false: sum the scores, as xiFDR does."
        ),
    )
    rounds: int = Field(
        2,
        ge=1,
        le=10,
        description="Times to train, each on the matches accepted so far.",
    )
