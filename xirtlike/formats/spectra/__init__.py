"""Peak lists, streamed: MGF and mzML, gzipped or not, and Thermo raw files."""

from xirtlike.formats.spectra.distinct_runs import distinct_peak_lists
from xirtlike.formats.spectra.mgf import write_mgf
from xirtlike.formats.spectra.peak_lists import (
    PeakList,
    read_spectra,
    spectrum_files,
    spectrum_format,
)
from xirtlike.formats.spectra.spectrum import Spectrum

__all__ = [
    "PeakList",
    "Spectrum",
    "distinct_peak_lists",
    "read_spectra",
    "spectrum_files",
    "spectrum_format",
    "write_mgf",
]
