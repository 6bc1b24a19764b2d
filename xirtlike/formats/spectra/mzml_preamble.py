"""What an mzML file states before its first spectrum, and how it states anything."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.runtime.errors import InputError

# The attributes of each parameter, by accession. A userParam stands under its name.
Params = dict[str, dict[str, str]]

_RUN_ENDINGS = (".raw", ".wiff", ".wiff2", ".d", ".mgf", ".mzml", ".mzxml")
_DEFAULT_INSTRUMENT = re.compile(
    r"""defaultInstrumentConfigurationRef\s*=\s*["']([^"']*)"""
)


@dataclass(frozen=True)
class Preamble:
    """What holds for all spectra of a file.

    Attributes:
        path: The file.
        run: Its name without endings.
        merged_runs: By the ID of their source file, if there are several.
        param_groups: By ID.
        ion_traps: The IDs of the instrument configurations that measure in one.
        default_instrument: The ID of the configuration of a scan that names none.
    """

    path: Path
    run: str
    merged_runs: dict[str, str]
    param_groups: dict[str, Params]
    ion_traps: frozenset[str]
    default_instrument: str


def read_preamble(text: str, path: Path) -> Preamble:
    """Parse the start of an mzML file.

    Args:
        text: All before the first spectrum.
        path: The file.

    Raises:
        InputError: If the text has a DOCTYPE or is damaged.
    """
    if "<!DOCTYPE" in text:
        raise InputError(
            f"{path} has a DOCTYPE, which can hide entities and is never read. "
            "Remove it."
        )
    groups = {}
    for group in _listed(text, "referenceableParamGroupList", path):
        groups[group.get("id", "")] = params_of(group, {})
    ion_traps = set()
    for instrument in _listed(text, "instrumentConfigurationList", path):
        if _measures_in_trap(instrument, groups):
            ion_traps.add(instrument.get("id", ""))
    default = _DEFAULT_INSTRUMENT.search(text)
    return Preamble(
        path=path,
        run=run_from_file(path.name),
        merged_runs=_merged_runs(text, path),
        param_groups=groups,
        ion_traps=frozenset(ion_traps),
        default_instrument=default[1] if default else "",
    )


def params_of(element: Element, groups: dict[str, Params]) -> Params:
    """Collect every parameter at or below an element.

    Args:
        element: Of any kind.
        groups: The file's groups of parameters, to which it may refer.

    Returns:
        The first of each kind: an MS3 scan lists several precursors.
    """
    params: Params = {}
    for child in element.iter():
        if child.tag in ("cvParam", "userParam"):
            key = child.get("accession") or child.get("name", "")
            params.setdefault(key, child.attrib)
        elif child.tag == "referenceableParamGroupRef":
            group = groups.get(child.get("ref", ""), {})
            params = group | params
    return params


def _measures_in_trap(instrument: Element, groups: dict[str, Params]) -> bool:
    """A hybrid lists the trap that selects beside the analyser that measures."""
    analysers: set[str] = set()
    for analyser in instrument.iter("analyzer"):
        analysers.update(params_of(analyser, groups))
    if analysers & terms.RESOLVING_ANALYSERS:
        return False
    return bool(analysers & terms.ION_TRAPS)


def _merged_runs(text: str, path: Path) -> dict[str, str]:
    runs = {}
    for source in _listed(text, "sourceFileList", path):
        name = source.get("name", "")
        if name.lower().endswith(_RUN_ENDINGS):
            runs[source.get("id", "")] = run_from_file(name)
    names = set(runs.values())
    return runs if len(names) > 1 else {}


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
