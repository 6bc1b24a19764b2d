"""What the commands that add to a finished run share."""

from pathlib import Path

import pandas as pd

from xirtlike.config import Config, ConfigSource, dump_config, load_config
from xirtlike.formats.text.tables import write_table


def saved_config(folder: Path | None) -> Path | None:
    return folder / "config.yaml" if folder and (folder / "config.yaml").is_file() else None


def run_config(config: ConfigSource, folder: Path | None) -> Config:
    """The configuration given, else the run's own."""
    return load_config(saved_config(folder) if config is None else config)


def run_config_text(folder: Path | None, fallback: Config) -> str:
    """What the report shows as the run's settings, whatever a later command was given."""
    path = saved_config(folder)
    return dump_config(load_config(path) if path else fallback)


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir()
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
