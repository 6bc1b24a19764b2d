"""Tables packed by column and cut to a size, so that the page stays small."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

MOST_ROWS = 80_000


@dataclass(frozen=True)
class PackedTable:
    """The first `rows` rows of a table.

    Each column has a `name` and `values`. A column of text also has `labels`, into
    which its values point; a column of numbers has its `digits`.
    """

    columns: list[dict[str, Any]]
    rows: int
    megabytes: float


def pack_table(
    table: pd.DataFrame, digits: Mapping[str, int], megabytes: float
) -> PackedTable:
    """Pack as many rows as fit, from the top. Without `digits`, numbers are whole."""
    rows = min(len(table), MOST_ROWS)
    while True:
        columns = []
        for name, values in table.head(rows).items():
            columns.append(_pack_column(name, values, digits.get(name, 0)))
        size = _bytes_in_page(columns) / 1e6
        if size <= megabytes or rows == 0:
            return PackedTable(columns, rows, size)
        rows = int(0.95 * rows * megabytes / size)


def _pack_column(name: str, values: pd.Series, digits: int) -> dict[str, Any]:
    if not pd.api.types.is_numeric_dtype(values):
        texts = values.astype("str").fillna("")
        codes, labels = pd.factorize(texts)
        return {"name": name, "labels": labels.tolist(), "values": codes.tolist()}
    numbers = values.to_numpy(float, na_value=np.nan).round(digits)
    return {
        "name": name,
        "digits": digits,
        "values": [_shortest(number) for number in numbers.tolist()],
    }


def _shortest(number: float) -> float | int | None:
    """JSON has no NaN, and writes 3 shorter than 3.0."""
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() else number


def _bytes_in_page(columns: list[dict[str, Any]]) -> int:
    text = json.dumps(columns, separators=(",", ":"))
    # In the page, each of these becomes six characters, such as \u003c.
    escaped = sum(text.count(character) for character in "<>&'")
    return len(text) + 5 * escaped
