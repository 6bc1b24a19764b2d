"""How a spectrum is compared with a match: the settings, else what its file states."""

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.search.settings import SearchSettings, parse_tolerance

_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}


def activation_for(stated: str | None, settings: SearchSettings) -> str:
    """That of the settings, else as the file says, else HCD."""
    return _ACTIVATIONS.get(settings.activation) or stated or "HCD"


def tolerance_for(ion_trap: bool, settings: SearchSettings) -> tuple[float, float]:
    """For fragments, as ppm and daltons: that of the settings, else by the analyser."""
    return parse_tolerance(
        settings.fragment_tolerance or ("0.4Da" if ion_trap else "20ppm")
    )
