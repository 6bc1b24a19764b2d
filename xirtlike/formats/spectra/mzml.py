"""mzML, a spectrum at a time. Importing pyteomics's reader alone takes as long as a small search."""

import base64
import math
import re
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from xirtlike.formats.spectra.spectrum import Spectrum, checked_peaks, run_name, split_stream
from xirtlike.formats.text.streams import open_text
from xirtlike.runtime.errors import InputError

Params = dict[str, dict[str, str]]  # attributes by accession; a userParam stands under its name

_START = re.compile(r"<spectrum(?=\s)")
_GROUPS = re.compile(r"<referenceableParamGroupList.*</referenceableParamGroupList>", re.DOTALL)
_SCAN = re.compile(r"scan(?:Id)?=(\d{1,15})|^(?:spectrum|index)=(\d{1,15})$")
_MS_LEVEL, _START_TIME, _FILTER, _PROFILE = "MS:1000511", "MS:1000016", "MS:1000512", "MS:1000128"
_SELECTED_MZ, _TARGET_MZ, _CHARGE = "MS:1000744", "MS:1000827", "MS:1000041"
_MZ_ARRAY, _INTENSITY_ARRAY, _ZLIB = "MS:1000514", "MS:1000515", "MS:1000574"
_NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_ELECTRON = {"MS:1000598", "MS:1000250"}
_BEAM = {"MS:1000422", "MS:1002481", "MS:1002678"}
_RESONANCE = {"MS:1000133", "MS:1002472", "MS:1002679"}
_COMBINED = {"MS:1002631": "EThcD", "MS:1003182": "ETciD"}
_MAX_ARRAY_BYTES = 1 << 28


def read_mzml(
    path: Path, ms_levels: Collection[int] | None, with_peaks: bool, unreadable: Callable[[str], None]
) -> Iterator[Spectrum]:
    with open_text(path) as file:
        pieces = split_stream(file, _START, path)
        groups, run, text = _param_groups(next(pieces)[1], path), run_name(path), "</spectrumList>"
        for position, (line, text) in enumerate(pieces, 1):
            try:
                element = _element(text, with_peaks)
                params = _params(element, groups)
                level = int(params[_MS_LEVEL]["value"]) if _MS_LEVEL in params else 0
                if ms_levels is None or level in ms_levels:
                    peaks = _peaks(element, params, groups, path) if with_peaks else (np.empty(0),) * 2
                    yield _spectrum(params, run, _scan(element, position), level, *peaks)
            except InputError:
                raise
            except (ValueError, KeyError, ParseError, zlib.error) as error:
                unreadable(f"{path}, line {line}: {str(error)[:120]}")
        if "</spectrumList>" not in text:
            raise InputError(f"{path} ends inside its list of spectra. Copy or convert it again.")


def _element(text: str, with_peaks: bool) -> Element:
    end = text.find("</spectrum>")
    if end < 0:
        raise ValueError("the spectrum is not closed")
    if not with_peaks and (arrays := text.find("<binaryDataArrayList", 0, end)) > 0:
        end = arrays
    return fromstring(f"<spectrum{text[:end]}</spectrum>")


def _param_groups(preamble: str, path: Path) -> dict[str, Params]:
    listed = _GROUPS.search(preamble)
    try:
        return {group.get("id", ""): _params(group, {}) for group in fromstring(listed[0])} if listed else {}
    except ParseError as error:
        raise InputError(f"{path}: the header is damaged ({error}). Convert the raw file again.") from error


def _params(element: Element, groups: dict[str, Params]) -> Params:
    """Every parameter at or below the element. The first of a kind wins: an MS3 lists several precursors."""
    params: Params = {}
    for child in element.iter():
        if child.tag in ("cvParam", "userParam"):
            params.setdefault(child.get("accession") or child.get("name", ""), child.attrib)
        elif child.tag == "referenceableParamGroupRef":
            params = groups.get(child.get("ref", ""), {}) | params
    return params


def _scan(element: Element, position: int) -> int:
    found = _SCAN.search(element.get("id", ""))
    return int(found[1] or found[2]) if found else position


def _value(params: Params, accession: str) -> float | None:
    value = float(params[accession]["value"]) if accession in params else None
    if value is not None and not math.isfinite(value):
        raise ValueError(f"{params[accession].get('name', accession)} is not a finite number")
    return value


def _spectrum(
    params: Params, run: str, scan: int, level: int, mz: np.ndarray, counts: np.ndarray
) -> Spectrum:
    time = _value(params, _START_TIME)
    if time is not None:
        unit = params[_START_TIME]
        if unit.get("unitAccession") == "UO:0000010" or unit.get("unitName") == "second":
            time /= 60
    scan_filter = (params.get(_FILTER) or params.get("filter string") or {}).get("value", "")
    precursor = _value(params, _SELECTED_MZ) or _value(params, _TARGET_MZ)
    charge = int(_value(params, _CHARGE) or 0) or None
    in_trap = scan_filter.startswith("ITMS")
    return Spectrum(run, scan, level, time, precursor, charge, _activation(params), mz, counts, in_trap)


def _activation(params: Params) -> str | None:
    for accession, name in _COMBINED.items():
        if accession in params:
            return name
    beam, resonance = not _BEAM.isdisjoint(params), not _RESONANCE.isdisjoint(params)
    if not _ELECTRON.isdisjoint(params):
        return "EThcD" if beam else "ETciD" if resonance else "ETD"
    return "HCD" if beam else "CID" if resonance else None


def _peaks(
    element: Element, spectrum_params: Params, groups: dict[str, Params], path: Path
) -> tuple[np.ndarray, np.ndarray]:
    arrays = {_MZ_ARRAY: np.empty(0), _INTENSITY_ARRAY: np.empty(0)}
    for array in element.iter("binaryDataArray"):
        params = _params(array, groups)
        for kind in arrays.keys() & params.keys():
            arrays[kind] = _decode(array.findtext("binary") or "", params, path)
    mz, intensity = checked_peaks(*arrays.values())
    return _centroid(mz, intensity) if _PROFILE in spectrum_params else (mz, intensity)


def _decode(text: str, params: Params, path: Path) -> np.ndarray:
    for name in (param.get("name", "") for param in params.values()):
        if re.search("numpress|zstd|prediction", name, re.IGNORECASE):
            raise InputError(f"{path} uses {name}, which xirtlike cannot read. Convert it with zlib only.")
    data = base64.b64decode(text)
    if _ZLIB in params and data:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(data, _MAX_ARRAY_BYTES)
        if not unpacker.eof:
            raise ValueError("a peak array is cut short or too large")
    kinds = _NUMBER_TYPES.keys() & params.keys()
    if len(kinds) != 1:
        raise ValueError("a peak array does not state its number type")
    return np.frombuffer(data, _NUMBER_TYPES[kinds.pop()]).astype(float)


def _centroid(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The apex of a Gaussian through each local maximum of a profile and its two neighbours."""
    top = 1 + np.flatnonzero((intensity[1:-1] > intensity[:-2]) & (intensity[1:-1] >= intensity[2:]))
    top = top[intensity[top] > 0]
    left, right = (np.log(np.maximum(intensity[top + step] / intensity[top], 1e-3)) for step in (-1, 1))
    spacing = np.minimum(mz[top] - mz[top - 1], mz[top + 1] - mz[top])
    return mz[top] + spacing * (left - right) / (2 * (left + right)), intensity[top]
