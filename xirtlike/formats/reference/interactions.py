"""Known protein interactions: STRING's downloads and exports, APID, MITAB, or two columns of names."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.text.files import first_bytes, read_text
from xirtlike.formats.text.tables import as_text, load_table, numbered
from xirtlike.runtime.errors import InputError

# Columns that name the two proteins, by their letters and digits; the surer kind of name comes first.
_ENDS = (
    ("uniprotida", "uniprotidb"),
    ("idsinteractora", "idsinteractorb"),
    ("node1", "node2"),
    ("preferrednamea", "preferrednameb"),
    ("protein1", "protein2"),
    ("proteina", "proteinb"),
)
_SCORES = ("combinedscore", "score")
_SPACED_HEADER = re.compile(
    rb"\s*protein1 protein2 [\w ]*combined_score\s*?[\r\n]", re.IGNORECASE
)


def read_interactions(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """Columns `first` and `second`, the proteins' names, and `score` from 0 to 1 where the file has one."""
    place = (
        "the table of interactions" if isinstance(source, pd.DataFrame) else str(source)
    )
    table = (
        numbered(source) if isinstance(source, pd.DataFrame) else _load(Path(source))
    )
    columns = {re.sub("[^a-z0-9]", "", name.lower()): name for name in table}
    ends = next(
        ([columns[end] for end in pair] for pair in _ENDS if set(pair) <= set(columns)),
        None,
    )
    if ends is None:
        if len(table.columns) != 2 and not table.columns[0].lower().startswith(
            "uniprotkb:"
        ):
            raise InputError(
                f"{place}: no two columns name the proteins (found: {', '.join(table.columns[:8])}). "
                "Give a file of STRING or APID, or call the columns Protein1 and Protein2."
            )
        # There may be no header, so the first line counts as a pair too.
        ends = list(table.columns[:2])
        table = pd.concat([pd.DataFrame([ends], columns=ends), table[ends]])
    pairs = pd.DataFrame(
        {
            name: _names(table[end])
            for name, end in zip(("first", "second"), ends, strict=True)
        }
    )
    if score := next(
        (columns[name] for name in _SCORES if columns.get(name) in table), None
    ):
        pairs["score"] = _scores(table[score], place)
    if pairs.empty:
        raise InputError(
            f"{place} holds no interaction. Give the file that lists the pairs."
        )
    return pairs.reset_index(drop=True)


def read_aliases(path: str | Path) -> pd.DataFrame:
    """`name` and `alias`: the first two columns, as in STRING's protein.aliases and protein.info files."""
    path = Path(path)
    if first_bytes(path).startswith(b"#string_protein_id\t"):
        table = _download(
            path, sep="\t", usecols=[0, 1], quoting=3, dtype="str"
        )  # its quotes are not paired
    else:
        table = load_table(path)
    if len(table.columns) < 2:
        raise InputError(
            f"{path} needs two columns: a name of the interaction file, and another name for it."
        )
    return pd.DataFrame(
        {"name": as_text(table.iloc[:, 0]), "alias": as_text(table.iloc[:, 1])}
    )


def _load(path: Path) -> pd.DataFrame:
    if not _SPACED_HEADER.match(_start(path)):
        return load_table(path)
    wanted = {"protein1", "protein2", "combined_score"}
    # Millions of rows name a few thousand proteins.
    return _download(
        path, sep=r"\s+", usecols=lambda name: name.lower() in wanted, dtype="category"
    )


def _start(path: Path) -> bytes:
    """The first bytes without a byte-order mark, and as ASCII if they were UTF-16."""
    return first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def _download(path: Path, **options: object) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            io.BytesIO(read_text(path)),
            keep_default_na=False,
            index_col=False,
            **options,
        )
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path} is damaged ({str(error).strip()}). Download it again."
        ) from error
    return table.set_axis(pd.RangeIndex(2, len(table) + 2, name="line"))


def _names(column: pd.Series) -> pd.Series:
    return column if column.dtype == "category" else as_text(column).astype("category")


def _scores(column: pd.Series, place: str) -> np.ndarray:
    cells = _names(column)
    distinct = pd.to_numeric(
        cells.cat.categories.astype("str").str.replace(",", "."), errors="coerce"
    )
    scores = distinct.to_numpy(float)[cells.cat.codes]
    if (unread := np.isnan(scores) & (cells != "").to_numpy()).any():
        raise InputError(
            f"{place}, {column.index.name} {column.index[unread][0]}, column '{column.name}': "
            f"'{cells[unread].iloc[0]}' is not a number. Correct or remove it."
        )
    return (
        scores / 1000 if 2 * np.sum(scores > 1) > len(scores) else scores
    )  # downloads count to 1000
