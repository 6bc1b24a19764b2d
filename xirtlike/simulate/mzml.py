"""Simulated spectra as a minimal mzML file, for studies that need MS1 scans."""

import base64
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra import mzml_terms as terms

_ACTIVATION_TERMS = {
    "CID": ("MS:1000133", "collision-induced dissociation"),
    "HCD": ("MS:1000422", "beam-type collision-induced dissociation"),
    "ETD": ("MS:1000598", "electron transfer dissociation"),
    "ETciD": ("MS:1003182", "electron-transfer/collision-induced dissociation"),
    "EThcD": ("MS:1002631", "electron-transfer/higher-energy collision dissociation"),
}


def write_mzml(spectra: Sequence[Spectrum], path: str | Path) -> None:
    """Write spectra, with times and precursors, as the run that the path names."""
    root = Element("mzML", xmlns="http://psi.hupo.org/ms/mzml", version="1.1.0")
    run = SubElement(root, "run", id="simulated")
    spectrum_list = SubElement(run, "spectrumList", count=str(len(spectra)))
    for index, spectrum in enumerate(spectra):
        _add_spectrum(spectrum_list, index, spectrum)
    ElementTree(root).write(path, "utf-8", xml_declaration=True)


def _add_spectrum(parent: Element, index: int, spectrum: Spectrum) -> None:
    element = SubElement(
        parent,
        "spectrum",
        index=str(index),
        id=f"scan={spectrum.scan}",
        defaultArrayLength=str(len(spectrum.mz)),
    )
    _add_term(element, terms.MS_LEVEL, "ms level", spectrum.ms_level)
    _add_term(element, "MS:1000127", "centroid spectrum")
    scan = _add_list_of_one(element, "scan")
    time = _add_term(scan, "MS:1000016", "scan start time", spectrum.retention_time)
    time.attrib.update(unitCvRef="UO", unitAccession="UO:0000031", unitName="minute")
    if spectrum.ion_trap:
        _add_term(scan, terms.FILTER, "filter string", "ITMS + c NSI")
    if spectrum.ms_level > 1:
        _add_precursor(element, spectrum)
    arrays = SubElement(element, "binaryDataArrayList", count="2")
    _add_array(arrays, terms.MZ_ARRAY, "m/z array", spectrum.mz)
    _add_array(arrays, terms.INTENSITY_ARRAY, "intensity array", spectrum.intensity)


def _add_precursor(parent: Element, spectrum: Spectrum) -> None:
    precursor = _add_list_of_one(parent, "precursor")
    if spectrum.parent_scan:
        precursor.set("spectrumRef", f"scan={spectrum.parent_scan}")
    ion = _add_list_of_one(precursor, "selectedIon")
    _add_term(ion, terms.SELECTED_MZ, "selected ion m/z", spectrum.precursor_mz)
    _add_term(ion, terms.CHARGE, "charge state", spectrum.charge)
    activation = SubElement(precursor, "activation")
    accession, name = _ACTIVATION_TERMS[spectrum.activation or "HCD"]
    _add_term(activation, accession, name)


def _add_list_of_one(parent: Element, tag: str) -> Element:
    wrapper = SubElement(parent, f"{tag}List", count="1")
    return SubElement(wrapper, tag)


def _add_term(
    parent: Element, accession: str, name: str, value: object = ""
) -> Element:
    return SubElement(
        parent, "cvParam", cvRef="MS", accession=accession, name=name, value=str(value)
    )


def _add_array(parent: Element, accession: str, name: str, values: np.ndarray) -> None:
    packed = values.astype("<f8").tobytes()
    text = base64.b64encode(packed).decode()
    array = SubElement(parent, "binaryDataArray", encodedLength=str(len(text)))
    _add_term(array, "MS:1000523", "64-bit float")
    _add_term(array, "MS:1000576", "no compression")
    _add_term(array, accession, name)
    SubElement(array, "binary").text = text
