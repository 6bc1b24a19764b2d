"""What the commands that add to a finished run share."""

from pathlib import Path

import pandas as pd

from xirtlike.formats.text.tables import write_table


def saved_config(folder: Path | None) -> Path | None:
    """The config.yaml of a run, if it has a folder and that has one."""
    if folder is None:
        return None
    path = folder / "config.yaml"
    return path if path.is_file() else None


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write each table as <name>.csv into `folder`, which need not exist."""
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
