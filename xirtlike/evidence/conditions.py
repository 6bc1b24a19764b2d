"""How a spectrum is compared with a match: the settings, else what its file states."""

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.search.settings import SearchSettings, parse_tolerance

_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}


def activation_for(stated: str | None, settings: SearchSettings) -> str:
    """Decide which activation a spectrum is read as.

    Args:
        stated: What its file says, if anything.
        settings: Overrule the file.
    """
    return _ACTIVATIONS.get(settings.activation) or stated or "HCD"


def tolerance_for(ion_trap: bool, settings: SearchSettings) -> tuple[float, float]:
    """Decide the fragment tolerance of a spectrum.

    Args:
        ion_trap: Its file says that it was measured in one.
        settings: Overrule the file.

    Returns:
        Parts per million and daltons, one of which is 0.
    """
    by_analyser = "0.4Da" if ion_trap else "20ppm"
    return parse_tolerance(settings.fragment_tolerance or by_analyser)
