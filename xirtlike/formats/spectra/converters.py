"""Other programs' conversion to mzML, for raw data that we cannot read whole."""

import atexit
import shutil
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from xirtlike.runtime.console import log

_PEAK_PICKING = "peakPicking vendor msLevel=1-"
_SCAN_SUMMING = "scanSumming precursorTol=0.05 scanTimeTol=5 ionMobilityTol=0.1"
_THERMO_PARSERS = (
    "ThermoRawFileParser",
    "ThermoRawFileParser.sh",
    "thermorawfileparser",
)


def conversion_command(path: Path) -> str:
    """The ProteoWizard command that makes centroided mzML of any vendor's data."""
    command = f'msconvert "{path}" --mzML --zlib --filter "{_PEAK_PICKING}"'
    if path.suffix.lower() == ".d":
        command += f' --combineIonMobilitySpectra --filter "{_SCAN_SUMMING}"'
    return command


def converted_raw_file(path: Path) -> Path | None:
    """A temporary mzML of a Thermo file; None if no installed program makes one."""
    return _converted(path.resolve(), path.stat().st_mtime_ns)


@cache  # a job reads a file several times
def _converted(path: Path, changed: int) -> Path | None:
    folder = Path(tempfile.mkdtemp(prefix="xirtlike-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    output = folder / f"{path.stem}.mzML"
    arguments = {
        **{name: [f"-i={path}", f"-b={output}", "-f=1"] for name in _THERMO_PARSERS},
        "msconvert": [
            *(str(path), "--mzML", "--zlib", "--filter", _PEAK_PICKING),
            *("-o", str(folder), "--outfile", output.name),
        ],
    }
    for name, options in arguments.items():
        if program := shutil.which(name):
            log.info("Converting %s with %s.", path.name, name)
            with suppress(OSError, subprocess.CalledProcessError):
                subprocess.run([program, *options], capture_output=True, check=True)
                if output.is_file():
                    return output
            log.warning("%s could not convert %s.", name, path)
    return None
