"""Mascot generic format. Peaks are parsed a spectrum at a time, which is far quicker than by line."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.formats.spectra.run_names import run_and_scan
from xirtlike.formats.spectra.spectrum import Spectrum, checked_peaks, run_name, split_stream
from xirtlike.formats.text.streams import open_text

_BEGIN = re.compile(r"[Bb](?:EGIN IONS|egin [Ii]ons)")
_END = re.compile(r"end\s+ions", re.IGNORECASE)
_FIELD = re.compile(r"^[ \t]*(\w+)[ \t]*=(.*)", re.MULTILINE)
_PEAK_LINE = re.compile(r"\n[ \t]*\d[^=\n]*\n")
_NUMBER = re.compile(r"\d{1,15}")
_ACTIVATION = re.compile(rf"(?<![a-z])({'|'.join(ACTIVATION_SERIES)})(?![a-z])", re.IGNORECASE)
_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}
_COMMENT = ("#", ";", "!", "/")


def read_mgf(path: Path, with_peaks: bool, unreadable: Callable[[str], None]) -> Iterator[Spectrum]:
    with open_text(path) as file:
        pieces = split_stream(file, _BEGIN, path)
        shared = {key: value for key, value in _fields(next(pieces)[1]).items() if key == "CHARGE"}
        run = run_name(path)
        for position, (line, text) in enumerate(pieces, 1):
            try:
                yield _spectrum(text, shared, run, position, with_peaks)
            except ValueError as error:
                unreadable(f"{path}, line {line}: {str(error)[:120]}")


def write_mgf(spectra: Iterable[Spectrum], path: str | Path) -> None:
    """Titles are `run.scan.scan.charge`, so that one file can hold several runs."""
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        for spectrum in spectra:
            title = f"{spectrum.run}.{spectrum.scan}.{spectrum.scan}.{spectrum.charge or 0}"
            lines = ["BEGIN IONS", f"TITLE={title}"]
            if spectrum.precursor_mz is not None:
                lines.append(f"PEPMASS={spectrum.precursor_mz:.6f}")
            if spectrum.charge:
                lines.append(f"CHARGE={spectrum.charge}+")
            if spectrum.retention_time is not None:
                lines.append(f"RTINSECONDS={spectrum.retention_time * 60:.3f}")
            if spectrum.activation:
                lines.append(f"ACTIVATION={spectrum.activation}")
            numbers = np.column_stack([spectrum.mz, spectrum.intensity]).ravel().tolist()
            peaks = "%.5f %.6g\n" * len(spectrum.mz) % tuple(numbers)
            file.write("\n".join(lines) + f"\n{peaks}END IONS\n")


def _fields(text: str) -> dict[str, str]:
    return {key.upper(): value.strip() for key, value in _FIELD.findall(text)}


def _spectrum(text: str, shared: dict[str, str], run: str, position: int, with_peaks: bool) -> Spectrum:
    end = text.find("END IONS")
    if end < 0:
        if not (closing := _END.search(text)):
            raise ValueError("END IONS is missing")
        end = closing.start()
    elif text.find("END IONS", end + 1) > 0:
        raise ValueError("the next spectrum has no BEGIN IONS")
    header_end = text.find("\n", max(text.rfind("=", 0, end), 0), end)
    fields = shared | _fields(text[:header_end])
    title = fields.get("TITLE", "")
    charges = _NUMBER.findall(fields.get("CHARGE", ""))
    titled_run, scan = run_and_scan(title.strip('"'))
    if not titled_run and (numbered := _NUMBER.search(fields.get("SCANS", ""))):
        scan = int(numbered[0])
    precursor = fields.get("PEPMASS", "").split()
    charges = _NUMBER.findall(precursor[2]) if len(precursor) > 2 else charges
    seconds = fields.get("RTINSECONDS", "").split("-")[0]
    methods = {name.lower() for name in _ACTIVATION.findall(fields.get("ACTIVATION", title))}
    if not with_peaks:
        mz = intensity = np.empty(0)
    elif _PEAK_LINE.search(text, 0, header_end):
        mz, intensity = _irregular_peaks(text[:end])
    else:
        mz, intensity = _peaks(text[header_end:end].strip())
    return Spectrum(
        run=titled_run or run,
        scan=position if scan is None else scan,
        retention_time=_number(seconds) / 60 if seconds else None,
        precursor_mz=_number(precursor[0]) if precursor else None,
        charge=(int(charges[0]) or None) if len(charges) == 1 else None,
        activation=_ACTIVATIONS[methods.pop()] if len(methods) == 1 else None,
        mz=mz,
        intensity=intensity,
    )


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is not a number")
    return value


def _peaks(text: str) -> tuple[np.ndarray, np.ndarray]:
    words = text.split()
    if len(words) != 2 * (text.count("\n") + 1):
        return _irregular_peaks(text)
    try:
        mz, intensity = np.array(words, float).reshape(-1, 2).T
    except ValueError:
        return _irregular_peaks(text)
    return checked_peaks(mz, intensity)


def _irregular_peaks(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Allow for comments, empty lines, decimal commas, a third column or no intensities."""
    rows = [line.split() for line in text.split("\n") if "=" not in line]
    rows = [row for row in rows if row and not row[0].startswith(_COMMENT)]
    mz = [_number(row[0]) for row in rows]
    intensity = [_number(row[1]) if len(row) > 1 else 1.0 for row in rows]
    return checked_peaks(np.array(mz), np.array(intensity))
