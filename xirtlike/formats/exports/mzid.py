"""mzIdentML 1.2, as xiVIEW and PRIDE load it.

The text is written directly: that is quick, holds no tree in memory, and needs no vocabulary from the
network.
"""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from xirtlike import __version__
from xirtlike.formats.exports.common import accepted_rows, usable
from xirtlike.formats.exports.context import ExportContext
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.exports.mzid_identifications import result_elements
from xirtlike.formats.exports.mzid_protocol import protocol_element
from xirtlike.formats.exports.mzid_sequences import collect_sequences, sequence_elements
from xirtlike.formats.exports.mzid_spectra import (
    spectra_data_elements,
    spectrum_references,
)
from xirtlike.formats.exports.mzid_terms import escaped
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2" id="xirtlike" version="1.2.0">
<cvList>
<cv id="PSI-MS" fullName="PSI-MS"
 uri="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
<cv id="UNIMOD" fullName="UNIMOD" uri="http://www.unimod.org/obo/unimod.obo"/>
<cv id="XLMOD" fullName="XLMOD" uri="http://purl.obolibrary.org/obo/xlmod.obo"/>
<cv id="UO" fullName="UNIT-ONTOLOGY" uri="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<AnalysisSoftwareList>
<AnalysisSoftware id="software" name="xirtlike" version="{__version__}">
<SoftwareName>
<cvParam cvRef="PSI-MS" accession="MS:1000799" name="custom unreleased software tool" value="xirtlike"/>
</SoftwareName>
<Customizations>xi:score is the score of the search engine, whichever it was. percolator:score,
percolator:Q value and percolator:PEP are the final score, q-value and posterior error probability
from xirtlike, which has no terms of its own.</Customizations>
</AnalysisSoftware>
</AnalysisSoftwareList>
"""


def write_mzid(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write every match that has a peptide, and mark those that pass the FDR.

    Args:
        matches: The table of matches.
        path: The file to write.
        context: The FDR cut, and what is known of the linker, the database, the peak lists and the search.

    Raises:
        InputError: No row has a peptide, nothing tells the mass of the linker, or the peak lists are
            those of other runs.
    """
    matches = usable(matches, matches["PepSeq1"] != "", "mzIdentML", "a peptide")
    masses = _required_linker_masses(matches, context)
    spectra = spectrum_references(matches, context)
    sequences = collect_sequences(matches, masses)
    database = read_fasta(context.fasta) if context.fasta else []

    accepted = accepted_rows(matches, context.fdr_cut)
    _tell_what_passes(matches, accepted, context.fdr_cut)
    fdr_cut = None if accepted is None else context.fdr_cut
    passes = pd.Series(True, index=matches.index) if accepted is None else accepted

    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(_HEAD)
        file.write("<SequenceCollection>\n")
        file.writelines(sequence_elements(sequences, database))
        file.write("</SequenceCollection>\n")
        file.writelines(_analysis_collection(spectra))
        file.write("<AnalysisProtocolCollection>\n")
        file.write(protocol_element(matches, masses, context.protocol, fdr_cut))
        file.write("</AnalysisProtocolCollection>\n<DataCollection>\n<Inputs>\n")
        file.write(_database_element(context.fasta))
        file.writelines(spectra_data_elements(spectra))
        file.write(
            '</Inputs>\n<AnalysisData>\n<SpectrumIdentificationList id="list">\n'
        )
        file.writelines(
            result_elements(matches, spectra.join(sequences.references), masses, passes)
        )
        file.write(
            "</SpectrumIdentificationList>\n</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"
        )


def _required_linker_masses(matches: pd.DataFrame, context: ExportContext) -> pd.Series:
    masses = linker_masses(matches, context.crosslinker)
    is_unknown = masses.isna() & matches["LinkPos2"].notna()
    if is_unknown.any():
        name = matches["Crosslinker"][is_unknown].iloc[0]
        cause = (
            f"'{name[:60]}' is not one that xirtlike knows"
            if name
            else "the results do not name it"
        )
        raise InputError(
            f"mzIdentML needs the mass of the crosslinker, but {cause} and their masses do not give it. "
            "Add --crosslinker with its name or its mass in daltons, such as DSSO or 158.0038."
        )
    return masses


def _tell_what_passes(
    matches: pd.DataFrame, accepted: pd.Series | None, fdr_cut: float
) -> None:
    if accepted is None:
        log.warning(
            "The results have no q-values, so every match is marked as passing. For a file to publish, "
            "convert the folder that `xirtlike rescore` or `fdr` wrote."
        )
        return
    targets = (accepted & matches["isTT"]).sum()
    decoys = accepted.sum() - targets
    log.info(
        "%d target and %d decoy matches are marked as passing %g%% FDR.",
        targets,
        decoys,
        100 * fdr_cut,
    )


def _analysis_collection(spectra: pd.DataFrame) -> Iterator[str]:
    yield (
        '<AnalysisCollection>\n<SpectrumIdentification id="search" '
        'spectrumIdentificationProtocol_ref="protocol" spectrumIdentificationList_ref="list">\n'
    )
    for number in spectra["file"].unique():
        yield f'<InputSpectra spectraData_ref="file{number}"/>\n'
    yield '<SearchDatabaseRef searchDatabase_ref="database"/>\n'
    yield "</SpectrumIdentification>\n</AnalysisCollection>\n"


def _database_element(fasta: Path | None) -> str:
    name = fasta.name if fasta else "unknown"
    return (
        f'<SearchDatabase id="database" location="{quote(name, errors="replace")}">\n'
        '<FileFormat><cvParam cvRef="PSI-MS" accession="MS:1001348" name="FASTA format"/></FileFormat>\n'
        f'<DatabaseName><userParam name="{escaped(name)}"/></DatabaseName>\n'
        "</SearchDatabase>\n"
    )
