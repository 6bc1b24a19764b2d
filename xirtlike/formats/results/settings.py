"""What a result file cannot say for itself."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from xirtlike.chemistry.modifications import find_token
from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.runtime.paths import input_path
from xirtlike.runtime.settings import Settings


class InputSettings(Settings):
    columns: dict[str, str] = Field(
        default={},
        description=(
            "Our column or dimension, then its name in your table: "
            "{Score: xcorr, rp: RT}."
        ),
    )
    time_unit: Literal["minutes", "seconds"] | None = Field(
        default=None,
        description="Unit of the column behind rp, where the format does not fix it.",
    )
    lower_score_is_better: bool = Field(
        default=False,
        description="For E-values and the like in a table that is no engine's own.",
    )
    link_site_base: Literal[0, 1] | None = Field(
        default=None,
        description=(
            "Number of a peptide's first residue in a table that is no engine's own."
        ),
    )
    decimal_mark: Literal[".", ","] | None = Field(
        default=None,
        description="Only needed where a number such as 1,234 can be read both ways.",
    )
    decoy_prefix: str | None = Field(
        default=None,
        min_length=1,
        description="What decoy accessions start with; null knows the usual ones.",
    )
    fixed_modifications: dict[str, str] | None = Field(
        default=None,
        description=(
            "Those left unwritten: {C: Carbamidomethyl}. null works it out; "
            "{} adds none."
        ),
    )
    runs: str | None = Field(
        default=None,
        description=(
            "A table with a column run and one per dimension that holds for a whole "
            "run."
        ),
    )
    fasta: str | None = Field(
        default=None,
        description=(
            "The searched proteins, to fill in accessions and positions that are "
            "missing."
        ),
    )

    @field_validator("runs", "fasta", mode="before")
    @classmethod
    def _path_as_text(cls, path: Any) -> Any:
        return str(input_path(path)) if path and isinstance(path, str | Path) else path

    @field_validator("fixed_modifications")
    @classmethod
    def _known_chemistry(cls, fixed: dict[str, str] | None) -> dict[str, str] | None:
        for residue, name in (fixed or {}).items():
            if residue not in RESIDUE_MASS:
                raise ValueError(
                    f"'{residue}' is not a residue. Use one capital letter, such as C."
                )
            if find_token(name, residue) is None:
                raise ValueError(
                    f"the modification '{name}' is unknown. Give its mass, such as "
                    "+57.02146."
                )
        return fixed
