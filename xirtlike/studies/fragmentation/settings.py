"""Settings of the fragmentation study."""

from pydantic import Field

from xirtlike.runtime.settings import Settings


class FragmentationSettings(Settings):
    """The section `fragmentation` of the configuration."""

    mz_step: int = Field(
        200, ge=10, description="Width in m/z of a cell of the decision table."
    )
    permutations: int = Field(
        10_000,
        ge=100,
        le=1_000_000,
        description="Label swaps in each permutation test.",
    )
    min_matches: int = Field(
        16,
        ge=2,
        description="Matches that an activation method needs in a cell to be compared.",
    )
    significance: float = Field(
        0.05,
        gt=0,
        lt=1,
        description="A method replaces HCD in a cell if its p-value is below this.",
    )
