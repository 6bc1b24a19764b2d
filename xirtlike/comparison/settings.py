"""What can be chosen about a comparison of samples."""

from typing import Literal

from pydantic import Field

from xirtlike.runtime.settings import Settings


class ComparisonSettings(Settings):
    min_replicates: int = Field(
        1, ge=1, description="Keep links identified in so many samples of a condition."
    )
    ms1_ppm: float = Field(
        20.0, gt=0, le=500, description="How far an isotope peak may be off in MS1."
    )
    transfer_fdr: float = Field(
        0.01,
        ge=0,
        le=0.5,
        description="For peaks in runs that did not identify them. 0 takes none.",
    )
    normalise: Literal["auto", "linear", "links", "none"] = Field(
        "auto",
        description="Even out the loading on: linear peptides, the links or none. "
        "auto: linear peptides if there are enough.",
    )
    change_fdr: float = Field(
        0.05, gt=0, le=0.5, description="A link counts as changed up to this q-value."
    )
