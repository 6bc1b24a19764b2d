"""How mzIdentML points at spectra: by the name of a peak list, and a native ID in it."""

from collections.abc import Iterator
from urllib.parse import quote

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import numbers_in, spectrum_numbers, text_in
from xirtlike.formats.exports.context import ExportContext
from xirtlike.formats.exports.mzid_terms import cv_param
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.formats.text.tables import as_text
from xirtlike.runtime.console import log

# The format of a file and that of its native IDs, by the kind of file.
_FORMATS = {
    "mgf": (terms.MGF, terms.BY_INDEX),
    "mzml": (terms.MZML, terms.BY_MZML_ID),
    "raw": (terms.THERMO_RAW, terms.BY_THERMO_ID),
    "unknown": (terms.ANY_FILE, terms.BY_SCAN),
}


def spectrum_references(matches: pd.DataFrame, context: ExportContext) -> pd.DataFrame:
    """Find the spectrum of each match in the peak lists, else by the table's own columns.

    Args:
        matches: The table of matches.
        context: Gives the peak lists, if there are any.

    Returns:
        For each match, the `location` and `kind` of its file, the file's number `file`, the `native_id`
        of its spectrum and, if a peak list gave it, the `precursor_mz`. Where nothing tells, the run
        stands for the file and the scan for the ID.

    Raises:
        InputError: The peak lists hold the spectrum of no match.
    """
    references = _stated_references(matches)
    if context.peak_lists:
        references = _looked_up(matches, context).combine_first(references)
    references = references.reindex(matches.index)

    is_lost = references["native_id"].isna()
    if is_lost.any():
        log.warning(
            "%d of %d matches, first in run '%s', point at no spectrum of a peak list, so PRIDE will refuse "
            "the file. Give all the searched MGF or mzML files with --spectra.",
            is_lost.sum(),
            len(matches),
            matches["run"][is_lost].iloc[0],
        )
    by_scan = "scan=" + as_text(matches["scan"])
    by_number = "unknown=" + as_text(spectrum_numbers(matches))
    # A repository looks for the name, then for the name with .gz after it.
    unpacked = (
        references["location"].astype("str").str.replace(r"(?i)\.gz$", "", regex=True)
    )
    endings = unpacked.str.replace(r"(?s).*\.", "", regex=True).str.lower()
    references = references.assign(
        location=unpacked.fillna(matches["run"]),
        kind=endings.where(endings.isin(list(_FORMATS)), "unknown"),
        native_id=references["native_id"].fillna(
            by_scan.where(matches["scan"].notna(), by_number)
        ),
    )
    return references.assign(
        file=references.groupby(["location", "kind"], sort=False).ngroup()
    )


def _stated_references(matches: pd.DataFrame) -> pd.DataFrame:
    """The rows that name their file and spectrum, as those of our search, xiSEARCH and xiFDR do."""
    names = text_in(matches, "PeakListFileName").str.replace(r".*[\\/]", "", regex=True)
    native_ids = text_in(matches, "spectrumID")
    is_mgf = names.str.contains(r"(?i)\.mgf(?:\.gz)?$")
    is_peak_list = is_mgf | names.str.contains(r"(?i)\.(?:mzml|mzml\.gz|raw)$")

    indices = numbers_in(matches, "ScanId")
    by_index = is_mgf & (native_ids == "") & (indices >= 0) & (indices % 1 == 0)
    native_ids = native_ids.mask(by_index, "index=" + as_text(indices.where(by_index)))

    stated = pd.DataFrame(
        {"location": names, "native_id": native_ids, "precursor_mz": np.nan}
    )
    return stated[is_peak_list & (native_ids != "")]


def _looked_up(matches: pd.DataFrame, context: ExportContext) -> pd.DataFrame:
    """The rows whose run and scan are in the peak lists."""
    linker = (
        context.crosslinker if isinstance(context.crosslinker, Crosslinker) else None
    )
    joined = join_spectra(matches, context.peak_lists, linker)
    joined.report("point at no spectrum")
    spectra = joined.table[joined.found]
    names = {number: file.name for number, file in enumerate(joined.files)}
    return pd.DataFrame(
        {
            "location": spectra["file"].map(names).astype("str"),
            "native_id": spectra["native_id"].astype("str"),
            "precursor_mz": spectra["precursor_mz"].astype(float),
        }
    )


def spectra_data_elements(references: pd.DataFrame) -> Iterator[str]:
    """Write a `SpectraData` element, `file<n>`, for each file of `spectrum_references`."""
    for file in references.drop_duplicates("file").itertuples():
        file_format, id_format = _FORMATS[file.kind]
        yield (
            f'<SpectraData id="file{file.file}" location="{quote(file.location, errors="replace")}">\n'
            f"<FileFormat>{cv_param(file_format)}</FileFormat>\n"
            f"<SpectrumIDFormat>{cv_param(id_format)}</SpectrumIDFormat>\n"
            "</SpectraData>\n"
        )
