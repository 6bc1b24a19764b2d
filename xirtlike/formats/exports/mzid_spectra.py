"""How mzIdentML points at a spectrum: by a peak list's name, and a native ID in it."""

from collections.abc import Iterator
from urllib.parse import quote

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import numbers_in, spectrum_numbers, text_in
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.mzid_xml import cv_param, element, section
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.formats.text.tables import as_text
from xirtlike.runtime.console import log

# The format of a file and that of its native IDs, by the kind of file.
_FORMATS = {
    "mgf": (terms.MGF, terms.BY_INDEX),
    "mzml": (terms.MZML, terms.BY_MZML_ID),
    "raw": (terms.THERMO_RAW, terms.BY_THERMO_ID),
    "unknown": (terms.TEXT_FILE, terms.BY_SCAN),
}
_FOLDERS = r".*[\\/]"
_GZIP_ENDING = r"(?i)\.gz$"
_UP_TO_ENDING = r"(?s).*\."


def spectrum_references(matches: pd.DataFrame, context: ExportContext) -> pd.DataFrame:
    """Find the spectrum of each match in the peak lists, else by the table's columns.

    The columns are the `location`, `kind` and number (`file`) of the peak list, the
    `native_id` and, if a peak list gave it, the `precursor_mz`. Where nothing tells,
    the run stands for the file and the scan for the ID.
    """
    found = _known_references(matches, context)
    names = _unpacked_names(found["location"])
    references = found.assign(
        location=names.fillna(matches["run"]),
        kind=_file_kinds(names),
        native_id=found["native_id"].fillna(_stand_in_ids(matches)),
    )
    _warn_of_missing_peak_lists(matches, references["kind"])
    by_file = references.groupby(["location", "kind"], sort=False)
    return references.assign(file=by_file.ngroup())


def peak_list_columns(
    matches: pd.DataFrame, context: ExportContext
) -> dict[str, pd.Series]:
    """`PeakListFileName` and `ScanId` for xi's tools, if all rows are in MGF files."""
    found = _known_references(matches, context)
    native_ids = found["native_id"].astype("str")
    names = _unpacked_names(found["location"])
    is_indexed = native_ids.str.fullmatch(r"index=\d+") & (_file_kinds(names) == "mgf")
    if not is_indexed.all():
        if context.peak_lists:
            log.warning(
                "%d of %d matches are in no MGF file, so the export points to no "
                "spectra. `--to mzid` can, also in mzML files.",
                (~is_indexed).sum(),
                len(matches),
            )
        return {}
    return {"PeakListFileName": names, "ScanId": native_ids.str.removeprefix("index=")}


def spectra_data_elements(references: pd.DataFrame) -> Iterator[str]:
    """Write a `SpectraData` element, `file<n>`, for each file."""
    for file in references.drop_duplicates("file").itertuples():
        file_format, id_format = _FORMATS[file.kind]
        formats = [
            element("FileFormat", cv_param(file_format)),
            element("SpectrumIDFormat", cv_param(id_format)),
        ]
        location = quote(file.location, errors="replace")
        yield section("SpectraData", formats, id=f"file{file.file}", location=location)
        yield "\n"


def _known_references(matches: pd.DataFrame, context: ExportContext) -> pd.DataFrame:
    found = _stated_references(matches)
    if context.peak_lists:
        found = _looked_up(matches, context).combine_first(found)
    return found.reindex(matches.index)


def _stated_references(matches: pd.DataFrame) -> pd.DataFrame:
    """The rows that name their file and spectrum, as ours and xiSEARCH's do."""
    paths = text_in(matches, "PeakListFileName")
    names = paths.str.replace(_FOLDERS, "", regex=True)
    kinds = _file_kinds(_unpacked_names(names))
    native_ids = text_in(matches, "spectrumID")

    indices = numbers_in(matches, "ScanId")
    is_index = (indices >= 0) & (indices % 1 == 0)
    by_index = is_index & (kinds == "mgf") & (native_ids == "")
    index_ids = "index=" + as_text(indices.where(by_index))
    native_ids = native_ids.mask(by_index, index_ids)

    stated = pd.DataFrame(
        {
            "location": names,
            "native_id": native_ids,
            "precursor_mz": np.nan,
        }
    )
    return stated[(kinds != "unknown") & (native_ids != "")]


def _looked_up(matches: pd.DataFrame, context: ExportContext) -> pd.DataFrame:
    """The rows whose run and scan are in the peak lists."""
    linker = None
    if isinstance(context.crosslinker, Crosslinker):
        linker = context.crosslinker
    # A wrong match has a spectrum too, and one row without it makes the file invalid.
    joined = join_spectra(matches, context.peak_lists, linker, keep_misfits=True)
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


def _unpacked_names(names: pd.Series) -> pd.Series:
    """A repository looks for the name, then for the name with .gz after it."""
    return names.astype("str").str.replace(_GZIP_ENDING, "", regex=True)


def _file_kinds(names: pd.Series) -> pd.Series:
    """The key of `_FORMATS` for each file name."""
    endings = names.str.replace(_UP_TO_ENDING, "", regex=True).str.lower()
    is_known = endings.isin(list(_FORMATS))
    return endings.where(is_known, "unknown")


def _stand_in_ids(matches: pd.DataFrame) -> pd.Series:
    """The scan as a native ID, or else a number for each spectrum."""
    by_scan = "scan=" + as_text(matches["scan"])
    by_number = "unknown=" + as_text(spectrum_numbers(matches))
    return by_scan.where(matches["scan"].notna(), by_number)


def _warn_of_missing_peak_lists(matches: pd.DataFrame, kinds: pd.Series) -> None:
    """PRIDE checks each spectrum in its peak list, and cannot open a raw file."""
    is_lost = kinds.isin(["unknown", "raw"])
    if not is_lost.any():
        return
    log.warning(
        "%d of %d matches, first in run '%s', point at no spectrum of an MGF or mzML "
        "file, so PRIDE will refuse the result. Give those files with --spectra.",
        is_lost.sum(),
        len(matches),
        matches["run"][is_lost].iloc[0],
    )
