"""mzML, a spectrum at a time. Importing pyteomics's reader alone takes as long as a small search."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError, fromstring

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.mzml_arrays import decode_array
from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    PeakArrays,
    Request,
    activation_in_filter,
    activation_of,
    centroided,
    checked_charge,
    checked_peaks,
    finite_number,
    split_stream,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import Identity, identify
from xirtlike.formats.text.files import open_text
from xirtlike.runtime.errors import InputError

Params = dict[
    str, dict[str, str]
]  # attributes by accession; a userParam stands under its name
Parsed = TypeVar("Parsed")

_RUN_ENDINGS = (".raw", ".wiff", ".wiff2", ".d", ".mgf", ".mzml", ".mzxml")
_GLANCED_CHARACTERS = 1000
_THERMO_SCAN = re.compile(
    r'[^>]*? id="controllerType=0 controllerNumber=1 scan=(\d{1,15})"'
)
_LEVEL = re.compile(r'accession="MS:1000511" name="ms level" value="(\d)"')
_START = re.compile(r"<spectrum(?=\s)")
_DEFAULT_INSTRUMENT = re.compile(
    r"""defaultInstrumentConfigurationRef\s*=\s*["']([^"']*)"""
)
_LIST_END = re.compile(r"</spectrumList\s*>")


@dataclass(frozen=True)
class _Preamble:
    """What the file states before its first spectrum."""

    path: Path
    run: str
    merged_runs: dict[str, str]  # by the ID of their source file, if there are several
    param_groups: dict[str, Params]
    ion_traps: frozenset[str]  # the instrument configurations that measure in one
    default_instrument: str


def read_mzml(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the requested spectra of an mzML file.

    Raises:
        InputError: If the file has a DOCTYPE or a damaged header, or is cut short.
    """
    return _parse_each(path, request, _spectrum)


def read_mzml_peaks(path: Path, request: Request) -> Iterator[tuple[int, PeakArrays]]:
    """Stream the position and peaks of the requested spectra, without parsing their headers."""
    return _parse_each(path, request, _placed_peaks)


def _parse_each(
    path: Path,
    request: Request,
    parse: Callable[[str, int, _Preamble, Request], Parsed | None],
) -> Iterator[Parsed]:
    with open_text(path) as file:
        pieces = split_stream(file, _START.split, path)
        _, text = next(pieces)
        preamble = _preamble(text, path)
        for position, (line, text) in enumerate(pieces, 1):
            if not request.wants_position(position) or _is_plainly_unwanted(
                text, request
            ):
                continue
            try:
                parsed = parse(text, position, preamble, request)
            except InputError:
                raise
            except (ValueError, ParseError) as error:
                request.unreadable(f"{path}, line {line}: {str(error)[:120]}")
                continue
            if parsed is not None:
                yield parsed
        if not _LIST_END.search(text) and "</mzML>" not in text:
            raise InputError(
                f"{path} ends inside its list of spectra. Copy or convert it again."
            )


def _is_plainly_unwanted(text: str, request: Request) -> bool:
    """A glance at the usual spelling of scan and level saves parsing most spectra of a real run."""
    if request.scans is not None:
        scan = _THERMO_SCAN.match(text)
        if scan and int(scan[1]) not in request.scans:
            return True
    level = _LEVEL.search(text, 0, _GLANCED_CHARACTERS)
    return level is not None and not request.wants_level(int(level[1]))


def _preamble(text: str, path: Path) -> _Preamble:
    if "<!DOCTYPE" in text:
        raise InputError(
            f"{path} has a DOCTYPE, which can hide entities and is never read. Remove it."
        )
    groups = {
        group.get("id", ""): _params(group, {})
        for group in _listed(text, "referenceableParamGroupList", path)
    }
    ion_traps = set()
    for instrument in _listed(text, "instrumentConfigurationList", path):
        analysers = {
            term
            for analyser in instrument.iter("analyzer")
            for term in _params(analyser, groups)
        }
        # A hybrid lists the trap that selects the precursor beside the analyser that measures.
        if analysers & terms.ION_TRAPS and not analysers & terms.RESOLVING_ANALYSERS:
            ion_traps.add(instrument.get("id", ""))
    default = _DEFAULT_INSTRUMENT.search(text)
    return _Preamble(
        path=path,
        run=run_from_file(path.name),
        merged_runs=_merged_runs(text, path),
        param_groups=groups,
        ion_traps=frozenset(ion_traps),
        default_instrument=default[1] if default else "",
    )


def _merged_runs(text: str, path: Path) -> dict[str, str]:
    runs = {}
    for source in _listed(text, "sourceFileList", path):
        name = source.get("name", "")
        if name.lower().endswith(_RUN_ENDINGS):
            runs[source.get("id", "")] = run_from_file(name)
    return runs if len(set(runs.values())) > 1 else {}


def _listed(text: str, tag: str, path: Path) -> list[Element]:
    """The children of the first element with this tag."""
    start = text.find(f"<{tag}")
    end = text.find(f"</{tag}>")
    if start < 0 or end < 0:
        return []
    try:
        return list(fromstring(f"{text[start:end]}</{tag}>"))
    except (ParseError, ValueError) as error:
        raise InputError(
            f"{path}: the header is damaged ({error}). Convert the raw file again."
        ) from error


def _params(element: Element, groups: dict[str, Params]) -> Params:
    """Every parameter at or below the element. The first of a kind wins: an MS3 lists several precursors."""
    params: Params = {}
    for child in element.iter():
        if child.tag in ("cvParam", "userParam"):
            params.setdefault(
                child.get("accession") or child.get("name", ""), child.attrib
            )
        elif child.tag == "referenceableParamGroupRef":
            params = groups.get(child.get("ref", ""), {}) | params
    return params


def _header_and_arrays(text: str) -> tuple[str, str]:
    end = text.find("</spectrum>")
    if end < 0:
        raise ValueError("the spectrum is not closed")
    arrays_start = text.find("<binaryDataArrayList", 0, end)
    cut = end if arrays_start < 0 else arrays_start
    return text[:cut], text[cut:end]


def _placed_peaks(
    text: str, position: int, preamble: _Preamble, _: Request
) -> tuple[int, PeakArrays]:
    header_text, array_text = _header_and_arrays(text)
    is_profile = terms.PROFILE in header_text
    if "referenceableParamGroupRef" in header_text:
        element = fromstring(f"<spectrum{header_text}</spectrum>")
        is_profile = terms.PROFILE in _params(element, preamble.param_groups)
    return position, _peaks(array_text, is_profile, preamble)


def _spectrum(
    text: str, position: int, preamble: _Preamble, request: Request
) -> Spectrum | None:
    """None if its level is not asked for."""
    header_text, array_text = _header_and_arrays(text)
    element = fromstring(f"<spectrum{header_text}</spectrum>")
    params = _params(element, preamble.param_groups)
    precursor = _number(params, terms.SELECTED_MZ, terms.OBSOLETE_MZ, terms.TARGET_MZ)
    level = int(
        _number(params, terms.MS_LEVEL)
        or (2 if precursor else terms.MS1_SPECTRUM in params)
    )
    if not request.wants_level(level):
        return None

    is_profile = terms.PROFILE in params
    mz, intensity = (
        _peaks(array_text, is_profile, preamble) if request.with_peaks else NO_PEAKS
    )
    native_id = element.get("id", "")
    identity = _identity(native_id, params)
    scan_filter = _text(params, terms.FILTER) or _text(params, "filter string")
    methods = [
        method
        for term in terms.METHODS.keys() & params.keys()
        for method in terms.METHODS[term]
    ]
    return Spectrum(
        run=identity.run
        or preamble.merged_runs.get(element.get("sourceFileRef", ""), preamble.run),
        scan=position if identity.scan is None else identity.scan,
        ms_level=level,
        retention_time=_minutes(params),
        precursor_mz=precursor,
        charge=checked_charge(_number(params, terms.CHARGE) or 0),
        activation=activation_of(methods) or activation_in_filter(scan_filter),
        mz=mz,
        intensity=intensity,
        ion_trap=_is_ion_trap(element, scan_filter, preamble),
        position=position,
        native_id=native_id,
        title=_text(params, terms.TITLE),
        scan_is_position=identity.scan is None,
        aliases=identity.aliases_at(position),
        peak_hash=hash(array_text),
    )


def _identity(native_id: str, params: Params) -> Identity:
    """A file made from peak lists only counts its spectra, and keeps their titles and scans as terms."""
    native = identify(native_id)
    if native.scan is not None and not native_id.startswith("spectrum="):
        return native
    titled = identify(_text(params, terms.TITLE), _text(params, terms.PEAK_LIST_SCANS))
    if titled.scan is None:
        return native._replace(run=titled.run)
    return (
        titled
        if native.scan is None
        else titled._replace(aliases=(*titled.aliases, native.scan))
    )


def _text(params: Params, accession: str) -> str:
    return params[accession].get("value", "").strip() if accession in params else ""


def _number(params: Params, *accessions: str) -> float | None:
    """The first of these terms that has a value other than 0."""
    for accession in accessions:
        text = _text(params, accession)
        if text and (value := finite_number(text)):
            return value
    return None


def _minutes(params: Params) -> float | None:
    for accession in terms.TIMES:
        text = _text(params, accession)
        if not text:
            continue
        attributes = params[accession]
        name = attributes.get("unitName", "").lower().removesuffix("s")
        stated = [unit for unit in (attributes.get("unitAccession"), name) if unit]
        known = [unit for unit in stated if unit in terms.UNITS_PER_MINUTE]
        if stated and not known:
            raise ValueError(f"its time has the unknown unit '{stated[-1]}'")
        return finite_number(text) / (terms.UNITS_PER_MINUTE[known[0]] if known else 1)
    return None


def _is_ion_trap(element: Element, scan_filter: str, preamble: _Preamble) -> bool:
    """A filter speaks of this very scan, so it outranks a configuration that is only the run's default."""
    if scan_filter.startswith(("ITMS", "FTMS", "ASTMS")):
        return scan_filter.startswith("ITMS")
    scan = element.find(".//scan")
    instrument = None if scan is None else scan.get("instrumentConfigurationRef")
    return (instrument or preamble.default_instrument) in preamble.ion_traps


def _peaks(array_text: str, is_profile: bool, preamble: _Preamble) -> PeakArrays:
    arrays = dict(zip((terms.MZ_ARRAY, terms.INTENSITY_ARRAY), NO_PEAKS, strict=True))
    for array in fromstring(f"<arrays>{array_text}</arrays>").iter("binaryDataArray"):
        accessions = _params(array, preamble.param_groups).keys()
        for kind in arrays.keys() & accessions:
            arrays[kind] = decode_array(
                array.findtext("binary") or "", accessions, preamble.path
            )
    mz, intensity = checked_peaks(*arrays.values())
    return centroided(mz, intensity) if is_profile else (mz, intensity)
