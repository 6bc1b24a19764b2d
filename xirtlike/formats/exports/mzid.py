"""mzIdentML 1.2, as xiVIEW and PRIDE load it.

The text is written directly: that is quick, holds no tree in memory, and needs no
vocabulary from the network.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

import pandas as pd

from xirtlike.chemistry.modifications import (
    MODIFICATIONS,
    is_isotope_label,
    modification_mass,
)
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import accepted_rows, usable
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.exports.mzid_identifications import result_elements
from xirtlike.formats.exports.mzid_protocol import protocol_element
from xirtlike.formats.exports.mzid_sequences import collect_sequences, sequence_elements
from xirtlike.formats.exports.mzid_spectra import (
    spectra_data_elements,
    spectrum_references,
)
from xirtlike.formats.exports.mzid_xml import cv_param, element, section
from xirtlike.formats.exports.open_sites import warn_of_open_sites
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.results.notation import nearest_residue
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.version import __version__

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2"
 id="xirtlike" version="1.2.0">
<cvList>
<cv id="PSI-MS" fullName="PSI-MS"
 uri="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
<cv id="UNIMOD" fullName="UNIMOD" uri="http://www.unimod.org/obo/unimod.obo"/>
<cv id="XLMOD" fullName="XLMOD" uri="http://purl.obolibrary.org/obo/xlmod.obo"/>
<cv id="UO" fullName="UNIT-ONTOLOGY" uri="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<AnalysisSoftwareList>
<AnalysisSoftware id="software" name="xirtlike" version="{__version__}">
<SoftwareName><userParam name="xirtlike"/></SoftwareName>
<Customizations>xi:score is the score of the search engine, whichever it was.
percolator:score, percolator:Q value and percolator:PEP are the final score, q-value
and posterior error probability from xirtlike, which has no terms of its own.
The PTM localization statistic is the probability of a link site. Where it is marked
false, the location of the link is only the likeliest of the residues that it lists.
</Customizations>
</AnalysisSoftware>
</AnalysisSoftwareList>
"""


def write_mzid(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write every match that has a peptide, and mark those that pass the FDR."""
    has_peptide = matches["PepSeq1"] != ""
    matches = usable(matches, has_peptide, "mzIdentML", "a peptide")
    as_given = matches
    matches, loop_masses = _without_loop_tokens(matches)
    masses = _required_linker_masses(matches, context, loop_masses)
    warn_of_open_sites(
        matches, "The file says so for each site, but xiVIEW draws them as exact."
    )
    spectra = spectrum_references(matches, context)
    sequences = collect_sequences(matches, masses)
    references = spectra.join(sequences.references)
    database = read_fasta(context.fasta) if context.fasta else []
    passes, fdr_cut = _passing_rows(matches, context.fdr_cut)
    protocol = protocol_element(matches, masses, context, fdr_cut)

    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(_HEAD)
        with _inside(file, "SequenceCollection"):
            file.writelines(sequence_elements(sequences, database))
        with _inside(file, "AnalysisCollection"):
            print(_search_element(spectra), file=file)
        with _inside(file, "AnalysisProtocolCollection"):
            print(protocol, file=file)
        with _inside(file, "DataCollection"):
            with _inside(file, "Inputs"):
                print(_database_element(context.fasta), file=file)
                file.writelines(spectra_data_elements(spectra))
            with (
                _inside(file, "AnalysisData"),
                _inside(file, "SpectrumIdentificationList", ' id="list"'),
            ):
                file.writelines(
                    result_elements(
                        matches, references, masses, passes, as_given["PepSeq1"]
                    )
                )
        file.write("</MzIdentML>\n")


@contextmanager
def _inside(file: TextIO, tag: str, attributes: str = "") -> Iterator[None]:
    """Put what the block writes inside an element."""
    file.write(f"<{tag}{attributes}>\n")
    yield
    file.write(f"</{tag}>\n")


def _without_loop_tokens(matches: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Take a loop-link's linker off its peptide, since the link's donor carries it.

    Returns:
        The table, and in daltons what was taken off each row; NaN for nothing.
    """
    is_loop = (matches["PepSeq2"] == "") & matches["LinkPos2"].notna()
    peptides = {}
    masses = {}
    loops = matches.loc[is_loop, ["PepSeq1", "LinkPos1", "LinkPos2"]].dropna()
    for row, text, *sites in loops.itertuples():
        peptide = Peptide.parse(text)
        for entry in peptide.modifications:
            position, token = entry
            is_at_site = nearest_residue(position, peptide.sequence) in sites
            mass = modification_mass(token)
            if is_at_site and mass and _is_whole_linker(token):
                others = tuple(each for each in peptide.modifications if each != entry)
                peptides[row] = str(Peptide(peptide.sequence, others))
                masses[row] = mass
                break
    stripped = pd.Series(peptides, matches.index, "str").fillna(matches["PepSeq1"])
    return matches.assign(PepSeq1=stripped), pd.Series(masses, matches.index, float)


def _is_whole_linker(token: str) -> bool:
    """A linked residue can bear only a label, so any other bare mass is the link."""
    if token in MODIFICATIONS:
        return token.endswith("loop") or token == "h2oloss"
    return not is_isotope_label(token)


def _required_linker_masses(
    matches: pd.DataFrame, context: ExportContext, loop_masses: pd.Series
) -> pd.Series:
    """Daltons for each link. The reader crashes on a linker without a mass."""
    masses = linker_masses(matches, context.crosslinker).fillna(loop_masses)
    is_unknown = masses.isna() & matches["LinkPos2"].notna()
    if not is_unknown.any():
        return masses
    name = matches["Crosslinker"][is_unknown].iloc[0]
    cause = "the results do not name it"
    if name:
        cause = f"'{name[:60]}' is not one that xirtlike knows"
    raise InputError(
        f"mzIdentML needs the mass of the crosslinker, but {cause} and their masses "
        "do not give it. Add --crosslinker with its name or its mass in daltons, "
        "such as DSSO or 158.0038."
    )


def _passing_rows(
    matches: pd.DataFrame, fdr_cut: float
) -> tuple[pd.Series, float | None]:
    """Whether each row passes, and the cut; None for that without q-values."""
    accepted = accepted_rows(matches, fdr_cut)
    if accepted is None:
        log.warning(
            "The results have no q-values, so every match is marked as passing. For "
            "a file to publish, convert the folder that `xirtlike rescore` or `fdr` "
            "wrote."
        )
        return pd.Series(True, index=matches.index), None
    is_target = matches["isTT"][accepted]
    log.info(
        "%d target and %d decoy matches are marked as passing %g%% FDR.",
        is_target.sum(),
        (~is_target).sum(),
        100 * fdr_cut,
    )
    return accepted, fdr_cut


def _search_element(spectra: pd.DataFrame) -> str:
    """What ties the peak lists, the database, the protocol and the results together."""
    children = [
        element("InputSpectra", spectraData_ref=f"file{number}")
        for number in spectra["file"].unique()
    ]
    children.append(element("SearchDatabaseRef", searchDatabase_ref="database"))
    return section(
        "SpectrumIdentification",
        children,
        id="search",
        spectrumIdentificationProtocol_ref="protocol",
        spectrumIdentificationList_ref="list",
    )


def _database_element(fasta: Path | None) -> str:
    name = fasta.name if fasta else "unknown"
    children = [
        element("FileFormat", cv_param(terms.FASTA)),
        element("DatabaseName", element("userParam", name=name)),
    ]
    location = quote(name, errors="replace")
    return section("SearchDatabase", children, id="database", location=location)
