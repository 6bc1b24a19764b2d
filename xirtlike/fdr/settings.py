"""Settings of the FDR estimate."""

from typing import Literal

from pydantic import Field

from xirtlike.runtime.settings import Settings


class FdrSettings(Settings):
    cut: float = Field(
        default=0.01,
        gt=0,
        le=1,
        description="The FDR reported at every level; 0.01 is 1%.",
    )
    estimate: Literal["smooth", "counted"] = Field(
        default="smooth",
        description=(
            "smooth also holds on short lists. counted is xiFDR's (TD - DD) / TT, "
            "which is too low there."
        ),
    )
    lower_cut: float = Field(
        default=0.05,
        gt=0,
        le=1,
        description="The FDR that an item must pass to count towards the next level.",
    )
    decoys_per_target: float | None = Field(
        default=None,
        gt=0,
        le=1000,
        description=(
            "How many decoys the search had for each target. null: 1, with a check "
            "of the scores."
        ),
    )
    boost: bool = Field(
        default=False,
        description=(
            "Choose the lower cuts that give most heteromeric protein pairs. "
            "Understates their FDR."
        ),
    )
    exclude_consecutive: bool = Field(
        default=True,
        description=(
            "Leave out pairs of peptides that follow one another in a protein, unless "
            "their spectrum rules out the one long peptide."
        ),
    )
    min_fragments: int = Field(
        default=0,
        ge=0,
        le=1000,
        description="Leave out matches in which a peptide has fewer fragments.",
    )
    exclude_noncovalent: bool = Field(
        default=False,
        description="Leave out the rows that `xirtlike noncovalent` flagged.",
    )
