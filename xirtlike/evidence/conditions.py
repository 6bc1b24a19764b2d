"""How a spectrum is compared with a match: the settings, else what its file states."""

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.formats.spectra import Spectrum
from xirtlike.search.settings import SearchSettings, parse_tolerance

_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}


def activation_for(spectrum: Spectrum, settings: SearchSettings) -> str:
    """That of the settings, else as the file says, else HCD."""
    return _ACTIVATIONS.get(settings.activation) or spectrum.activation or "HCD"


def tolerance_for(spectrum: Spectrum, settings: SearchSettings) -> tuple[float, float]:
    """For fragments, as ppm and daltons: that of the settings, else by the analyser."""
    return parse_tolerance(settings.fragment_tolerance or ("0.4Da" if spectrum.ion_trap else "20ppm"))
