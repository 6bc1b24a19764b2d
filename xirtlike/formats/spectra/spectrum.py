"""One spectrum, whichever file it came from."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum:
    """A centroided spectrum with what its file states about it.

    Attributes:
        run: The run that its title names, else the file's name without endings.
        scan: With `run`, its identity.
        ms_level: 1 for a survey scan, 2 for a tandem spectrum.
        retention_time: In minutes.
        precursor_mz: As listed, which may be an isotope peak.
        charge: The precursor's; None if the file states none, or several.
        activation: CID, HCD, ETD, ETciD or EThcD.
        mz: Ascending, shape (peaks,).
        intensity: Shape (peaks,).
        ion_trap: The file says that the peaks were measured at low resolution.
        position: Its place among all spectra of the file, counted from 1.
        native_id: Its `id` in mzML, the Thermo ID in a raw file, and else
            `index=N`, counted from 0.
        title: "" if it has none.
        scan_is_position: The file states no scan, so `scan` only counts its spectra.
        aliases: Other numbers that a search engine may have taken for its scan.
        peak_hash: Equal for equal peaks in one format and process. It is set even if
            the peaks are not read.
        parent_scan: Of an MS3 scan, the MS2 scan in which its precursor was chosen.
        mobility: The precursor's 1/K0, in V·s/cm².
        joined: Further scans of its precursor, which the search takes together with it.
    """

    run: str
    scan: int
    ms_level: int = 2
    retention_time: float | None = None
    precursor_mz: float | None = None
    charge: int | None = None
    activation: str | None = None
    mz: np.ndarray = field(default_factory=lambda: np.empty(0))
    intensity: np.ndarray = field(default_factory=lambda: np.empty(0))
    ion_trap: bool = False
    position: int = 0
    native_id: str = ""
    title: str = ""
    scan_is_position: bool = False
    aliases: tuple[int, ...] = ()
    peak_hash: int = 0
    parent_scan: int | None = None
    mobility: float | None = None
    joined: tuple["Spectrum", ...] = ()
