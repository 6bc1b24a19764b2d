"""The base of every stage's settings class."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Settings(BaseModel):
    """Frozen and strict. A field's description is its comment in `xirtlike config`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Take keys in any case and with hyphens; refuse unknown ones with a hint."""
        if not isinstance(given, dict):
            return given
        folded: dict[str, Any] = {}
        for key, value in given.items():
            name = str(key).strip().lower().replace("-", "_")
            if name not in cls.model_fields:
                hint = _hint(name, list(cls.model_fields))
                raise ValueError(f"unknown key '{key}'. {hint}")
            if name in folded:
                raise ValueError(f"the key '{name}' is given twice. Keep one.")
            folded[name] = value
        return folded


def _hint(unknown: str, known: list[str]) -> str:
    near = get_close_matches(unknown, known, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    return f"Known: {', '.join(known)}."
