"""Mascot generic format."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    PeakArrays,
    Request,
    activation_in_filter,
    activation_in_words,
    checked_charge,
    checked_peaks,
    finite_number,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import identify
from xirtlike.formats.text.files import open_text
from xirtlike.runtime.errors import InputError

Header = dict[str, str]  # by upper-case key

_READ_CHARACTERS = 1 << 20
_MAX_SPECTRUM_CHARACTERS = 1 << 26
_BLOCK = 128  # spectra
_READING = csv.ReadOptions(use_threads=False, autogenerate_column_names=True)
_NUMBERS = csv.ConvertOptions(
    include_columns=["f0", "f1"], column_types={"f0": pa.float64(), "f1": pa.float64()}
)
_BEGIN = re.compile(r"[Bb](?:EGIN IONS|egin [Ii]ons)")
_END = re.compile(r"end\s+ions", re.IGNORECASE)
# Mascot numbers a spectrum's fields by the raw files that it comes from: `SCANS[0]=4`.
_FIELD = re.compile(r"^[ \t]*(\w+)(?:\[\d+\])?[ \t]*=(.*)", re.MULTILINE)
_PEAK_LINE = re.compile(r"\n[ \t]*\d[^=\n]*\n")
_CHARGE = re.compile(r"(\d{1,15})(?:\.0+)?")
_RANGE_MARK = re.compile(r"(?<![eE])-")
_TITLED_ACTIVATION = re.compile(
    r"(?:activation|fragmentation)\s*[:=]\s*\"?([a-z+/-]+)", re.IGNORECASE
)
_STATED_MOBILITY = re.compile(r"(?<!\S)(\d[.,]\d+)$")
_TITLED_MOBILITY = re.compile(r"1/K0=(\d\.\d+)")
_COMBINED_WORDS = {"ethcd": "etd hcd", "etcid": "etd cid"}
_COMMENT_MARKS = ("#", ";", "!", "/")
_FILE_WIDE_KEYS = ("CHARGE", "INSTRUMENT", "ACTIVATION")
_ACTIVATION_KEYS = ("ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION")
_LONGEST_SUM = 120  # seconds between the scans of a summed spectrum
_UNITS_PER_MINUTE = {"RTINSECONDS": 60, "RTINMINUTES": 1}


def read_mgf(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the spectra of an MGF file, all of which count as MS2."""
    if not request.wants_level(2):
        return
    run = run_from_file(path.name)
    pieces = enumerate(_pieces(path))
    _, (_, opening) = next(pieces)
    stated = _header(opening)
    defaults = {key: stated[key] for key in _FILE_WIDE_KEYS if key in stated}
    while block := list(islice(pieces, _BLOCK)):
        parts = {}
        for position, (line, text) in block:
            try:
                if request.wants_position(position):
                    parts[position, line] = _header_and_peaks(text)
            except ValueError as error:
                request.skip(f"{path}, line {line}", error)
        peak_texts = [peak_text for _, peak_text in parts.values()]
        plain = _plain_peaks(peak_texts) if request.with_peaks else None
        for number, ((position, line), texts) in enumerate(parts.items()):
            try:
                peaks = NO_PEAKS
                if request.with_peaks:
                    peaks = _peaks(*texts, plain[number] if plain else None)
                yield _spectrum(*texts, peaks, defaults, run, position)
            except ValueError as error:
                request.skip(f"{path}, line {line}", error)


def _pieces(path: Path) -> Iterator[tuple[int, str]]:
    """The line and text of the file's opening, then of what follows each BEGIN IONS."""
    line = 1
    rest = ""
    with open_text(path) as file:
        while text := file.read(max(_READ_CHARACTERS, len(rest))):
            *pieces, rest = _split_at_begin(rest + text)
            for piece in pieces:
                yield line, piece
                line += piece.count("\n")
            if len(rest) >= _MAX_SPECTRUM_CHARACTERS:
                raise InputError(
                    f"{path}, line {line}: no new spectrum starts within "
                    f"{_MAX_SPECTRUM_CHARACTERS >> 20} MB. "
                    "Convert the raw file again, with peak picking."
                )
    yield line, rest


def write_mgf(spectra: Iterable[Spectrum], path: str | Path) -> None:
    """Write spectra, of one run or several, with the titles `run.scan.scan.charge`."""
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(map(_as_text, spectra))


def _as_text(spectrum: Spectrum) -> str:
    scan = spectrum.scan
    charge = spectrum.charge or 0
    lines = ["BEGIN IONS", f"TITLE={spectrum.run}.{scan}.{scan}.{charge}"]
    if spectrum.precursor_mz is not None:
        lines.append(f"PEPMASS={spectrum.precursor_mz:.6f}")
    if charge:
        lines.append(f"CHARGE={charge}+")
    if spectrum.retention_time is not None:
        lines.append(f"RTINSECONDS={spectrum.retention_time * 60:.3f}")
    if spectrum.activation:
        lines.append(f"ACTIVATION={spectrum.activation}")
    if spectrum.mobility:
        lines.append(f"ION_MOBILITY={spectrum.mobility:.5f}")
    if spectrum.ion_trap:
        lines.append("ANALYZER=ITMS")
    header = "\n".join(lines)
    peaks = np.column_stack([spectrum.mz, spectrum.intensity])
    template = "%.5f %.6g\n" * len(peaks)
    peak_lines = template % tuple(peaks.ravel().tolist())
    return f"{header}\n{peak_lines}END IONS\n"


def _split_at_begin(text: str) -> list[str]:
    """A plain search is many times quicker than the pattern."""
    has_lower_case = "g" in text and "egin " in text
    if has_lower_case:
        return _BEGIN.split(text)
    return text.split("BEGIN IONS")


def _header(text: str) -> Header:
    """Of a key that is repeated, the first value counts."""
    fields = reversed(_FIELD.findall(text))
    return {key.upper(): value.strip() for key, value in fields}


def _spectrum(
    header_text: str,
    peak_text: str,
    peaks: PeakArrays,
    defaults: Header,
    file_run: str,
    position: int,
) -> Spectrum:
    """`defaults` are the fields that the file states for all spectra."""
    header = defaults | _header(header_text)
    mz, intensity = peaks
    title = header.get("TITLE", "")
    identity = identify(title, _first_stated(header, ("SCANS", "RAWSCANS")))
    precursor = header.get("PEPMASS", "").split()  # m/z, intensity and charge
    charge = precursor[2] if len(precursor) > 2 else header.get("CHARGE", "")
    return Spectrum(
        run=identity.run or file_run,
        scan=position if identity.scan is None else identity.scan,
        retention_time=_minutes(header),
        precursor_mz=finite_number(precursor[0]) if precursor else None,
        charge=_charge(charge),
        activation=_activation(header),
        mz=mz,
        intensity=intensity,
        ion_trap="ITMS + " in title or header.get("ANALYZER") == "ITMS",
        position=position,
        native_id=f"index={position - 1}",
        title=title,
        scan_is_position=identity.scan is None,
        aliases=identity.aliases_at(position),
        peak_hash=hash(peak_text),
        mobility=_mobility(header),
    )


def _mobility(header: Header) -> float | None:
    """Bruker writes it into the title, or after the m/z in a field."""
    stated = _STATED_MOBILITY.search(header.get("ION_MOBILITY", ""))
    stated = stated or _TITLED_MOBILITY.search(header.get("TITLE", ""))
    return finite_number(stated[1]) if stated else None


def _first_stated(header: Header, keys: tuple[str, ...]) -> str:
    for key in keys:
        if value := header.get(key):
            return value
    return ""


def _header_and_peaks(text: str) -> tuple[str, str]:
    """Cut a spectrum after its last field."""
    end = _end_of_ions(text)
    last_field = max(text.rfind("=", 0, end), 0)
    line_end = text.find("\n", last_field, end)
    cut = end if line_end < 0 else line_end + 1
    return text[:cut], text[cut:end]


def _end_of_ions(text: str) -> int:
    end = text.find("END IONS")
    if end >= 0:
        if text.find("END IONS", end + 1) > 0:
            raise ValueError("the next spectrum has no BEGIN IONS")
        return end
    closing = _END.search(text)
    if not closing:
        raise ValueError("END IONS is missing")
    return closing.start()


def _minutes(header: Header) -> float | None:
    """The first of the times that a summed spectrum lists: `60-63` or `60.5,63.5`."""
    for key, per_minute in _UNITS_PER_MINUTE.items():
        first = _RANGE_MARK.split(header.get(key, ""))[0]
        if "," in first and _is_list(first, header):
            first = first.partition(",")[0]
        if first:
            return finite_number(first) / per_minute
    return None


def _is_list(times: str, header: Header) -> bool:
    """Whether commas part several times, rather than being the decimal mark of one."""
    if "." in times or times.count(",") > 1:
        return True
    if "," in header.get("PEPMASS", ""):
        return False
    first, second = map(str.strip, times.split(","))
    if not (first.isdecimal() and second.isdecimal()):
        return False
    if "," in header.get("SCANS", ""):
        return True
    seconds_apart = float(second) - float(first)
    return 0 <= seconds_apart <= _LONGEST_SUM


def _charge(text: str) -> int | None:
    """None if the text states none, or several as in `2+ and 3+`."""
    charges = _CHARGE.findall(text)
    if len(charges) != 1:
        return None
    return checked_charge(int(charges[0]))


def _activation(header: Header) -> str | None:
    """From a field that states it. Other words of a title may be a file's name."""
    if stated := _first_stated(header, _ACTIVATION_KEYS):
        return _named_activation(stated)
    title = header.get("TITLE", "")
    has_fields = ":" in title or "=" in title
    if has_fields and (titled := _TITLED_ACTIVATION.search(title)):
        return _named_activation(titled[1])
    if "@" in title and (filtered := activation_in_filter(title)):
        return filtered
    if instrument := header.get("INSTRUMENT"):
        return _named_activation(instrument)
    return None


def _named_activation(text: str) -> str | None:
    text = text.lower()
    for word, parts in _COMBINED_WORDS.items():
        text = text.replace(word, parts)
    return activation_in_words(re.findall(r"[a-z]+", text))


def _plain_peaks(peak_texts: list[str]) -> list[PeakArrays] | None:
    """The peaks of many spectra in one go; None unless they make one regular table."""
    lines = "".join(peak_texts)
    delimiter = "\t" if "\t" in lines else " "
    options = csv.ParseOptions(delimiter=delimiter, quote_char=False)
    try:
        table = csv.read_csv(pa.py_buffer(lines.encode()), _READING, options, _NUMBERS)
    except (ValueError, KeyError):
        return None
    ends = np.cumsum([text.count("\n") for text in peak_texts]).tolist()
    mz, intensity = values = np.array([column.to_numpy() for column in table.columns])
    descents = np.flatnonzero(mz[1:] < mz[:-1]) + 1
    is_regular = len(mz) == ends[-1] and set(descents.tolist()) <= set(ends)
    if not (is_regular and np.isfinite(values).all()):
        return None
    return [
        (mz[start:end], intensity[start:end]) for start, end in pairwise([0, *ends])
    ]


def _peaks(header_text: str, peak_text: str, plain: PeakArrays | None) -> PeakArrays:
    if _PEAK_LINE.search(header_text):  # a field stands among the peaks
        return _irregular_peaks(header_text + peak_text)
    if plain:
        return plain
    if not peak_text.strip():
        return NO_PEAKS
    with suppress(ValueError):
        table = np.loadtxt(
            peak_text.split("\n"), usecols=(0, 1), comments=None, ndmin=2
        )
        return checked_peaks(*table.T.copy())
    return _irregular_peaks(peak_text)


def _irregular_peaks(text: str) -> PeakArrays:
    """Allow for comments, decimal commas, any order or no intensities."""
    mz = []
    intensity = []
    for line in text.split("\n"):
        words = line.split()
        if not words or "=" in line or words[0].startswith(_COMMENT_MARKS):
            continue
        mz.append(finite_number(words[0]))
        intensity.append(finite_number(words[1]) if len(words) > 1 else 1.0)
    return checked_peaks(np.array(mz), np.array(intensity))
