"""mzML, a spectrum at a time. Importing pyteomics takes as long as a small search."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import ParseError

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.mzml_parts import SpectrumHeader, SpectrumParts, Values
from xirtlike.formats.spectra.mzml_preamble import (
    Preamble,
    read_preamble,
)
from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    PeakArrays,
    Request,
    SpectrumTexts,
    activation_in_filter,
    centroided,
    checked_charge,
    checked_peaks,
    finite_number,
)
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import Identity, identify
from xirtlike.runtime.errors import InputError

Parsed = TypeVar("Parsed")

_GLANCED_CHARACTERS = 1000
_THERMO_ID = re.compile(r"controllerType=0 controllerNumber=1 scan=(\d{1,15})")
_THERMO_SCAN = re.compile(rf'[^>]*? id="{_THERMO_ID.pattern}"')
_INDEX_ID = re.compile(r"index=\d+")
_NO_IDENTITY = Identity("", None)
_LEVEL = re.compile(r'accession="MS:1000511" name="ms level" value="(\d)"')
_START = re.compile(r"<spectrum(?=\s)")
_LIST_END = re.compile(r"</spectrumList\s*>")


def read_mzml(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the spectra of an mzML file.

    Args:
        path: The file.
        request: Which spectra are wanted.

    Raises:
        InputError: If the file has a DOCTYPE or a damaged header, or is cut short.
    """
    return _parse_each(path, request, _spectrum)


def read_mzml_peaks(path: Path, request: Request) -> Iterator[tuple[int, PeakArrays]]:
    """Stream the position and peaks of spectra, without parsing their headers.

    Args:
        path: The file.
        request: The positions that are wanted.
    """
    return _parse_each(path, request, _placed_peaks)


def _parse_each(
    path: Path,
    request: Request,
    parse: Callable[[str, int, SpectrumParts, Request], Parsed | None],
) -> Iterator[Parsed]:
    """Parse the requested spectra one by one, and skip those that are damaged.

    Args:
        path: The file.
        request: Which spectra are wanted.
        parse: Is given a spectrum's text and position. It returns None to leave it out.
    """
    texts = SpectrumTexts(path, _START.split)
    pieces = iter(texts)
    text = next(pieces)
    parts = SpectrumParts(read_preamble(text, path))
    for position, text in enumerate(pieces, 1):
        if not request.wants_position(position):
            continue
        if _is_plainly_unwanted(text, request):
            continue
        try:
            parsed = parse(text, position, parts, request)
        except InputError:
            raise
        except (ValueError, ParseError) as error:
            request.skip(texts.place(position), error)
            continue
        if parsed is not None:
            yield parsed
    if not _LIST_END.search(text) and "</mzML>" not in text:
        raise InputError(
            f"{path} ends inside its list of spectra. Copy or convert it again."
        )


def _is_plainly_unwanted(text: str, request: Request) -> bool:
    """A glance at the usual spelling of scan and level saves parsing most spectra."""
    if request.scans is not None:
        scan = _THERMO_SCAN.match(text)
        if scan and not request.wants_scan(int(scan[1])):
            return True
    if request.ms_levels is None:
        return False
    level = _LEVEL.search(text, 0, _GLANCED_CHARACTERS)
    return level is not None and not request.wants_level(int(level[1]))


def _header_and_arrays(text: str) -> tuple[str, str]:
    end = text.find("</spectrum>")
    if end < 0:
        raise ValueError("the spectrum is not closed")
    arrays_start = text.find("<binaryDataArrayList", 0, end)
    cut = end if arrays_start < 0 else arrays_start
    return text[:cut], text[cut:end]


def _placed_peaks(
    text: str, position: int, parts: SpectrumParts, _: Request
) -> tuple[int, PeakArrays]:
    header_text, array_text = _header_and_arrays(text)
    is_profile = terms.PROFILE in header_text
    if parts.preamble.param_groups and "referenceableParamGroupRef" in header_text:
        is_profile = terms.PROFILE in parts.header(header_text).values
    return position, _peaks(array_text, is_profile, parts)


def _spectrum(
    text: str, position: int, parts: SpectrumParts, request: Request
) -> Spectrum | None:
    """Parse one spectrum.

    Args:
        text: From after its `<spectrum` to the next.
        position: Its place in the file, from 1.
        parts: The parser for this file.
        request: The levels that are wanted, and whether their peaks are.

    Returns:
        None if its level is not wanted.
    """
    header_text, array_text = _header_and_arrays(text)
    header = parts.header(header_text)
    params = header.values
    preamble = parts.preamble
    precursor = _number(params, terms.SELECTED_MZ, terms.OBSOLETE_MZ, terms.TARGET_MZ)
    level = _level(params, has_precursor=bool(precursor))
    if not request.wants_level(level):
        return None

    mz, intensity = NO_PEAKS
    if request.with_peaks:
        mz, intensity = _peaks(array_text, terms.PROFILE in params, parts)
    identity = _identity(header.native_id, params)
    file_run = preamble.merged_runs.get(header.layout.source_file, preamble.run)
    scan_filter = _text(params, terms.FILTER) or _text(params, "filter string")
    return Spectrum(
        run=identity.run or file_run,
        scan=position if identity.scan is None else identity.scan,
        ms_level=level,
        retention_time=_minutes(header),
        precursor_mz=precursor,
        charge=checked_charge(_number(params, terms.CHARGE) or 0),
        activation=header.layout.activation or activation_in_filter(scan_filter),
        mz=mz,
        intensity=intensity,
        ion_trap=_is_ion_trap(header, scan_filter, preamble),
        position=position,
        native_id=header.native_id,
        title=_text(params, terms.TITLE),
        scan_is_position=identity.scan is None,
        aliases=identity.aliases_at(position),
        peak_hash=hash(array_text),
    )


def _level(params: Values, has_precursor: bool) -> int:
    """0 for what is no mass spectrum, such as one of absorbed light."""
    if stated := _number(params, terms.MS_LEVEL):
        return int(stated)
    if has_precursor:
        return 2
    return 1 if terms.MS1_SPECTRUM in params else 0


def _identity(native_id: str, params: Values) -> Identity:
    """A file made from peak lists counts its spectra, and has their scans as terms."""
    if thermo := _THERMO_ID.fullmatch(native_id):  # the usual ones need no search
        return Identity("", int(thermo[1]))
    native = _NO_IDENTITY if _INDEX_ID.fullmatch(native_id) else identify(native_id)
    if native.scan is not None and not native_id.startswith("spectrum="):
        return native
    title = _text(params, terms.TITLE)
    listed_scans = _text(params, terms.PEAK_LIST_SCANS)
    titled = identify(title, listed_scans)
    if native.scan is None:
        return titled
    # OpenMS renumbers what it filters, and its results go by the new numbers.
    if titled.scan is None:
        return native
    return native._replace(aliases=(*titled.aliases, titled.scan))


def _text(params: Values, accession: str) -> str:
    return params.get(accession, "").strip()


def _number(params: Values, *accessions: str) -> float | None:
    """The first of these terms that has a value other than 0."""
    for accession in accessions:
        text = _text(params, accession)
        if text and (value := finite_number(text)):
            return value
    return None


def _minutes(header: SpectrumHeader) -> float | None:
    for accession in terms.TIMES:
        if text := _text(header.values, accession):
            attributes = header.layout.params[accession]
            return finite_number(text) / _units_per_minute(attributes)
    return None


def _units_per_minute(attributes: dict[str, str]) -> float:
    accession = attributes.get("unitAccession", "")
    name = attributes.get("unitName", "").lower().removesuffix("s")
    for unit in (accession, name):
        if unit in terms.UNITS_PER_MINUTE:
            return terms.UNITS_PER_MINUTE[unit]
    if accession or name:
        raise ValueError(f"its time has the unknown unit '{name or accession}'")
    return 1


def _is_ion_trap(header: SpectrumHeader, scan_filter: str, preamble: Preamble) -> bool:
    """A filter speaks of this very scan, so it outranks the run's configuration."""
    if scan_filter.startswith(("ITMS", "FTMS", "ASTMS")):
        return scan_filter.startswith("ITMS")
    instrument = header.layout.instrument or preamble.default_instrument
    return instrument in preamble.ion_traps


def _peaks(array_text: str, is_profile: bool, parts: SpectrumParts) -> PeakArrays:
    peaks = checked_peaks(*parts.arrays(array_text))
    return centroided(*peaks) if is_profile else peaks
