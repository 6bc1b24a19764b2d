"""Search with OpenPepXL and keep its idXML: MGF FASTA OUT.idXML PRECURSOR_PPM FRAGMENT_PPM MISSED_CLEAVAGES.

Needs `pip install pyopenms==3.2.0 "numpy<2"`. The FASTA file must hold decoys that start with DECOY_.
The linker is OpenPepXL's default, DSS or BS3 between lysines and protein N-termini.
"""

import os
import sys

os.environ["OMP_NUM_THREADS"] = "1"

import pyopenms


def main(
    mgf: str,
    fasta: str,
    output: str,
    precursor_ppm: str,
    fragment_ppm: str,
    missed: str,
) -> None:
    experiment = pyopenms.MSExperiment()
    pyopenms.MascotGenericFile().load(mgf, experiment)
    experiment.sortSpectra(True)
    database: list[pyopenms.FASTAEntry] = []
    pyopenms.FASTAFile().load(fasta, database)

    engine = pyopenms.OpenPepXLLFAlgorithm()
    settings = engine.getDefaults()
    settings.setValue("precursor:mass_tolerance", float(precursor_ppm))
    settings.setValue("precursor:min_charge", 2)
    settings.setValue("fragment:mass_tolerance", float(fragment_ppm))
    settings.setValue("fragment:mass_tolerance_xlinks", float(fragment_ppm))
    settings.setValue("peptide:missed_cleavages", int(missed))
    settings.setValue("algorithm:number_top_hits", 1)
    engine.setParameters(settings)

    proteins = [pyopenms.ProteinIdentification()]
    proteins[0].setPrimaryMSRunPath([os.path.basename(mgf).encode()])  # noqa: PTH119
    peptides: list[pyopenms.PeptideIdentification] = []
    engine.run(experiment, database, proteins, peptides, [], pyopenms.MSExperiment())
    pyopenms.IdXMLFile().store(output, proteins, peptides)


if __name__ == "__main__":
    main(*sys.argv[1:])
