"""Settings of `xirtlike validate`."""

from pydantic import Field

from xirtlike.runtime.settings import Settings


class ValidationSettings(Settings):
    """The section `validation` of the configuration."""

    entrapment_marker: str = Field(
        "ENTRAP",
        min_length=1,
        description="Text, in any letter case, that names an entrapment protein.",
    )
    entrapment_ratio: float | None = Field(
        None,
        gt=0,
        description=(
            "Size of the entrapment over the sample's database. Default: from the "
            "FASTA or decoys."
        ),
    )
    max_distance: float | None = Field(
        None,
        gt=0,
        description=(
            "Longest plausible C-alpha distance in angstroms. Default: by crosslinker."
        ),
    )
    min_interaction_score: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Lowest STRING combined score, from 0 to 1, that counts as known.",
    )
