"""Settings of `xirtlike explain`."""

from pydantic import Field

from xirtlike.runtime.settings import Settings


class ExplainSettings(Settings):
    """The section `explain` of the configuration."""

    pairs: int = Field(
        200,
        ge=1,
        le=100_000,
        description="Peptide pairs to explain residue by residue.",
    )
    map_points: int = Field(
        1200, ge=10, le=50_000, description="Points in each two-dimensional map."
    )
