"""mzML, a spectrum at a time."""

import re
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.mobility import (
    is_mobility_scan,
    with_mobility_scans_summed,
)
from xirtlike.formats.spectra.mzml_arrays import decode_array
from xirtlike.formats.spectra.mzml_preamble import PREAMBLE_TAGS, Params, Preamble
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
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import Identity, identify
from xirtlike.formats.text.files import open_text
from xirtlike.formats.text.markup import Element, local_name
from xirtlike.runtime.errors import InputError

_READ_CHARACTERS = 1 << 16
_MAX_SPECTRUM_CHARACTERS = 1 << 26
_THERMO_ID = re.compile(r"controllerType=0 controllerNumber=1 scan=(\d{1,15})")
_INDEX_ID = re.compile(r"index=\d+")
_NO_IDENTITY = Identity("", None)


def read_mzml(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the spectra of an mzML file, skipping those whose values are damaged."""
    summed = with_mobility_scans_summed(_listed_spectra(path, request))
    return (one for one in summed if request.wants_position(one.position))


def _listed_spectra(path: Path, request: Request) -> Iterator[Spectrum]:
    preamble = Preamble(path, run_from_file(path.name))
    position = 0
    for element in _elements(path):
        if local_name(element) != "spectrum":
            preamble.take(element)
            continue
        position += 1
        try:
            if spectrum := _spectrum(element, position, preamble, request):
                yield spectrum
        except InputError:
            raise
        except ValueError as error:
            request.skip(f"{path}, line {element.sourceline}", error)
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]


def _elements(path: Path) -> Iterator[Element]:
    """The parts of the preamble, then the spectra. What follows them is not read."""
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{tag}" for tag in (*PREAMBLE_TAGS, "spectrum", "spectrumList")],
        encoding="utf-8",  # whatever the file declares, since we decode it
        resolve_entities=False,
        no_network=True,
        remove_blank_text=True,
        huge_tree=True,  # a profile scan can pass libxml2's 10 MB
    )
    unfinished = 0
    with open_text(path) as file:
        text = file.read(_READ_CHARACTERS).lstrip()
        _refuse_doctype(text, path)
        while text and unfinished < _MAX_SPECTRUM_CHARACTERS:
            unfinished += len(text)
            try:
                parser.feed(text.encode())
            except etree.XMLSyntaxError as error:
                raise InputError(
                    f"{path} is damaged: {error.msg}. Copy or convert it again."
                ) from error
            for _, element in parser.read_events():
                if local_name(element) == "spectrumList":
                    return
                unfinished = 0
                yield element
            text = file.read(_READ_CHARACTERS)
    if text:
        raise InputError(
            f"{path}: no spectrum ends within {_MAX_SPECTRUM_CHARACTERS >> 20} MB. "
            "Convert the raw file again, with peak picking."
        )
    try:
        parser.close()
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"{path} ends inside its list of spectra. Copy or convert it again."
        ) from error


def _refuse_doctype(start: str, path: Path) -> None:
    prolog = re.sub(r"(?s)<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", "", start).lstrip()
    if not re.match(r"<\w", prolog):
        raise InputError(
            f"{path} has a DOCTYPE or other text before its first element. That can "
            "hide entities and is never read. Remove it."
        )


def _spectrum(
    element: Element, position: int, preamble: Preamble, request: Request
) -> Spectrum | None:
    """None if it is not wanted."""
    native_id = element.get("id", "")
    if not (request.wants_position(position) or is_mobility_scan(native_id)):
        return None
    params = preamble.params_of(element)
    precursor = _number(params, terms.SELECTED_MZ, terms.OBSOLETE_MZ, terms.TARGET_MZ)
    level = _level(params, has_precursor=bool(precursor))
    if not request.wants_level(level):
        return None

    mz, intensity = NO_PEAKS
    if request.with_peaks:
        mz, intensity = _peaks(element, terms.PROFILE in params, preamble)
    identity = _identity(native_id, params)
    file_run = preamble.merged_runs.get(element.get("sourceFileRef"), preamble.run)
    scan_filter = _text(params, terms.FILTER) or _text(params, "filter string")
    methods = [
        method
        for term in params.keys() & terms.METHODS.keys()
        for method in terms.METHODS[term]
    ]
    return Spectrum(
        run=identity.run or file_run,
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
        peak_hash=hash(tuple(array.text for array in element.iter("{*}binary"))),
        parent_scan=_parent_scan(element) if level > 2 else None,
        mobility=_number(params, terms.MOBILITY),
    )


def _parent_scan(spectrum: Element) -> int | None:
    """The latest, where an MS3 scan names those of both its stages."""
    named = [one.get("spectrumRef", "") for one in spectrum.iter("{*}precursor")]
    return max(filter(None, (identify(name).scan for name in named)), default=None)


def _level(params: Params, has_precursor: bool) -> int:
    """0 for what is no mass spectrum, such as one of absorbed light."""
    if stated := _number(params, terms.MS_LEVEL):
        return int(stated)
    if has_precursor:
        return 2
    return 1 if terms.MS1_SPECTRUM in params else 0


def _identity(native_id: str, params: Params) -> Identity:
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


def _text(params: Params, accession: str) -> str:
    if accession not in params:
        return ""
    return params[accession].get("value", "").strip()


def _number(params: Params, *accessions: str) -> float | None:
    """The first of these terms that has a value other than 0."""
    for accession in accessions:
        text = _text(params, accession)
        if text and (value := finite_number(text)):
            return value
    return None


def _minutes(params: Params) -> float | None:
    for accession in terms.TIMES:
        if text := _text(params, accession):
            return finite_number(text) / _units_per_minute(params[accession])
    return None


def _units_per_minute(time: Element) -> float:
    accession = time.get("unitAccession", "")
    name = time.get("unitName", "").lower().removesuffix("s")
    for unit in (accession, name):
        if unit in terms.UNITS_PER_MINUTE:
            return terms.UNITS_PER_MINUTE[unit]
    if accession or name:
        raise ValueError(f"its time has the unknown unit '{name or accession}'")
    return 1


def _is_ion_trap(spectrum: Element, scan_filter: str, preamble: Preamble) -> bool:
    """A filter speaks of this very scan, so it outranks the run's configuration."""
    if scan_filter.startswith(("ITMS", "FTMS", "ASTMS")):
        return scan_filter.startswith("ITMS")
    if not preamble.ion_traps:
        return False
    stated = [
        scan.get("instrumentConfigurationRef") for scan in spectrum.iter("{*}scan")
    ]
    for run in spectrum.iterancestors("{*}run"):
        stated.append(run.get("defaultInstrumentConfigurationRef"))
    return next(filter(None, stated), None) in preamble.ion_traps


def _peaks(spectrum: Element, is_profile: bool, preamble: Preamble) -> PeakArrays:
    mz, intensity = NO_PEAKS
    for array in spectrum.iter("{*}binaryDataArray"):
        accessions = preamble.params_of(array).keys()
        text = next((binary.text for binary in array.iter("{*}binary")), None) or ""
        if terms.MZ_ARRAY in accessions:
            mz = decode_array(text, accessions, preamble.path)
        elif terms.INTENSITY_ARRAY in accessions:
            intensity = decode_array(text, accessions, preamble.path)
    peaks = checked_peaks(mz, intensity)
    return centroided(*peaks) if is_profile else peaks
