"""Any engine's result as our table, or as another tool's input."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs, load_config
from xirtlike.formats.exports.mzid import write_mzid
from xirtlike.formats.exports.pin import write_pin
from xirtlike.formats.exports.xi import write_xifdr, write_xiview
from xirtlike.formats.results.folders import Sources
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.resources import Paths

_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    "csv": write_table,
    "xifdr": write_xifdr,
    "xiview": write_xiview,
    "mzid": write_mzid,
    "pin": write_pin,
}


def convert(
    results: Sources,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    to: str | None = None,
    spectra: Paths = (),
) -> pd.DataFrame:
    """Read search results into the table of matches, with every row kept, and return it.

    `to` is the format of `output`: csv (our table), xifdr, xiview, mzid or pin. By default the ending
    `.mzid` or `.pin` decides, and any other gives our table.
    """
    config = load_config(config)
    write = _writer(to, Path(output or ""))
    check_output_file(output, [results, spectrum_files(spectra), config_inputs(config)])
    matches = read_matches(results, config.input, dimensions=config.measured, spectra=spectra)
    if output is not None:
        with atomic_file(output) as staged:
            write(matches, staged)
        log.info("Wrote %s.", output)
    return matches


def _writer(to: str | None, output: Path) -> Callable[[pd.DataFrame, Path], None]:
    ending = output.suffix.lower()
    if ending in (".gz", ".xlsx", ".parquet"):
        raise InputError(
            f"Cannot write {output}: the output is plain text. End its name in .csv, .mzid or .pin."
        )
    name = to.lower() if to else ending[1:] if ending in (".mzid", ".pin") else "csv"
    if name not in _WRITERS:
        raise InputError(f"There is no format '{to}' to convert to. Choose one of {', '.join(_WRITERS)}.")
    return _WRITERS[name]
