"""Known protein interactions: files of STRING or APID, MITAB, or two columns."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.text.files import first_bytes, read_text
from xirtlike.formats.text.numbers import MISSING
from xirtlike.formats.text.tables import as_text, load_table, numbered
from xirtlike.runtime.errors import InputError

# Columns that name the two proteins, by their letters and digits, the surest first.
_PROTEIN_COLUMNS = (
    ("uniprotida", "uniprotidb"),
    ("idsinteractora", "idsinteractorb"),
    ("node1", "node2"),
    ("preferrednamea", "preferrednameb"),
    ("protein1", "protein2"),
    ("proteina", "proteinb"),
)
_SCORE_COLUMNS = ("combinedscore", "score")

# STRING's downloads, unlike its exports, part their columns by spaces.
_DOWNLOAD_HEADER = re.compile(
    rb"\s*protein1 protein2 [\w ]*combined_score\s*?[\r\n]", re.IGNORECASE
)
_DOWNLOAD_COLUMNS = {"protein1", "protein2", "combined_score"}
_DOWNLOAD_TOP_SCORE = 1000
_ALIAS_COLUMNS = ("#string_protein_id", "alias", "preferred_name")
_ALIAS_HEADERS = (b"#string_protein_id\talias", b"#string_protein_id\tpreferred_name")
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"


def read_interactions(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """Protein pairs as `first` and `second`, with a `score` from 0 to 1 if given."""
    if isinstance(source, pd.DataFrame):
        place = "the table of interactions"
        table = numbered(source)
    else:
        place = str(source)
        table = _load(Path(source))

    columns = {re.sub("[^a-z0-9]", "", name.lower()): name for name in table}
    for first, second in _PROTEIN_COLUMNS:
        if first in columns and second in columns:
            pairs = _pairs(table[columns[first]], table[columns[second]])
            break
    else:
        pairs = _pairs_without_header(table, place)
        columns = {}
    for name in _SCORE_COLUMNS:
        if name in columns:
            pairs["score"] = _scores(table[columns[name]], place)
            break
    if pairs.empty:
        raise InputError(
            f"{place} holds no interaction. Give the file that lists the pairs."
        )
    return pairs.reset_index(drop=True)


def read_aliases(path: str | Path) -> pd.DataFrame:
    """Read STRING's protein.aliases or protein.info file as `name` and `alias`."""
    path = Path(path)
    if first_bytes(path).startswith(_ALIAS_HEADERS):
        table = _read_download(
            path,
            sep="\t",
            usecols=lambda name: name in _ALIAS_COLUMNS,
            quoting=csv.QUOTE_NONE,  # its quotes are not paired
            dtype="str",
        )
    else:
        table = load_table(path)
    if len(table.columns) < 2:
        raise InputError(
            f"{path} needs two columns: a name of the interaction file, and another "
            "name for it."
        )
    named = [as_text(table[name]) for name in _ALIAS_COLUMNS if name in table]
    names, aliases = named[:2] if len(named) > 1 else _first_columns(table)
    return pd.DataFrame({"name": names, "alias": aliases})


def _load(path: Path) -> pd.DataFrame:
    # Without its zero bytes, UTF-16 reads as ASCII.
    start = first_bytes(path).replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS)
    if not _DOWNLOAD_HEADER.match(start):
        return load_table(path)
    return _read_download(
        path,
        sep=r"\s+",
        usecols=lambda name: name.lower() in _DOWNLOAD_COLUMNS,
        dtype="category",  # millions of rows name a few thousand proteins
    )


def _read_download(path: Path, **options: object) -> pd.DataFrame:
    """Read one of STRING's large files, indexed by line. `options` are pandas's."""
    try:
        table = pd.read_csv(
            io.BytesIO(read_text(path)),
            keep_default_na=False,
            index_col=False,
            **options,
        )
    except pd.errors.ParserError as error:
        cause = str(error).strip()
        raise InputError(f"{path} is damaged ({cause}). Download it again.") from error
    lines = pd.RangeIndex(2, len(table) + 2, name="line")
    return table.set_axis(lines)


def _pairs(first: pd.Series, second: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "first": _as_categories(first),
            "second": _as_categories(second),
        }
    )


def _pairs_without_header(table: pd.DataFrame, place: str) -> pd.DataFrame:
    header = list(table.columns) or [""]
    is_mitab = header[0].lower().startswith("uniprotkb:")
    if len(header) < 2 or (len(header) > 2 and not is_mitab):
        found = ", ".join(header[:8])
        raise InputError(
            f"{place}: no two columns name the proteins (found: {found}). Give a file "
            "of STRING or APID, or call the columns Protein1 and Protein2."
        )
    return _pairs(*_first_columns(table))


def _first_columns(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The first two columns. There may be no header, so it counts as one more row."""
    first, second = table.columns[:2]
    first_line = pd.DataFrame({first: [first], second: [second]})
    rows = pd.concat([first_line, table[[first, second]]], ignore_index=True)
    return as_text(rows[first]), as_text(rows[second])


def _as_categories(column: pd.Series) -> pd.Series:
    if column.dtype == "category":
        return column
    return as_text(column).astype("category")


def _scores(column: pd.Series, place: str) -> np.ndarray:
    """From 0 to 1, though the file may count to 1000; NaN for an empty cell."""
    cells = _as_categories(column)
    texts = cells.cat.categories.astype("str")
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    scores = numbers.to_numpy(float)[cells.cat.codes]

    unread = cells[np.isnan(scores) & ~cells.isin(MISSING)]
    if len(unread):
        row = f"{column.index.name} {unread.index[0]}"
        raise InputError(
            f"{place}, {row}, column '{column.name}': '{unread.iloc[0]}' is not a "
            "number. Correct or remove it."
        )
    mostly_above_one = 2 * np.sum(scores > 1) > len(scores)
    if mostly_above_one:
        return scores / _DOWNLOAD_TOP_SCORE
    return scores
