"""Settings of the search for non-covalent pairs."""

from pydantic import Field

from xirtlike.runtime.settings import Settings


class NoncovalentSettings(Settings):
    """The section `noncovalent` of the configuration."""

    ms1_ppm: float = Field(
        20.0, gt=0, le=1000, description="Tolerance for a free peptide in MS1 scans."
    )
    elution_seconds: float = Field(
        90.0,
        gt=0,
        le=3600,
        description="MS1 scans this long before and after a match are compared.",
    )
    min_correlation: float = Field(
        0.8,
        ge=0,
        le=1,
        description="Spearman correlation from which two free peptides co-elute.",
    )
    min_intact_intensity: float = Field(
        0.2,
        ge=0,
        le=1,
        description="Share of a spectrum in intact peptides that "
        "rules out a broken SDA link.",
    )
