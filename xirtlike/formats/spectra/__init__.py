"""Peak lists: MGF and mzML, gzipped or not, streamed."""

from xirtlike.formats.spectra.mgf import write_mgf
from xirtlike.formats.spectra.peak_lists import read_scan_times, read_spectra, spectrum_files
from xirtlike.formats.spectra.spectrum import Spectrum, run_name

__all__ = ["Spectrum", "read_scan_times", "read_spectra", "run_name", "spectrum_files", "write_mgf"]
