"""Run OpenPepXL on one thread: MGF FASTA OUT.csv. Needs `pip install pyopenms==3.2.0 "numpy<2"`.

The tolerances are those published for the BS3 lysate. Unlike xirtlike, it is spared links to S, T and Y,
which would make it several times slower.
"""

import csv
import gzip
import os
import re
import sys
from collections.abc import Iterator

os.environ["OMP_NUM_THREADS"] = "1"

import pyopenms

LINKER = 138.06808
SITES = [b"K", b"N-term"]
SETTINGS = {
    "cross_linker:mass": LINKER,
    "cross_linker:mass_mono_link": [LINKER + 18.010565, LINKER + 17.026549],
    "cross_linker:residue1": SITES,
    "cross_linker:residue2": SITES,
    "precursor:mass_tolerance": 3.0,
    "precursor:corrections": [2, 1, 0],
    "fragment:mass_tolerance": 5.0,
    "fragment:mass_tolerance_xlinks": 5.0,
    "peptide:missed_cleavages": 2,
    "modifications:variable_max_per_peptide": 2,
}


def spectra(path: str) -> Iterator[tuple[str, pyopenms.MSSpectrum]]:
    """(title, spectrum). The retention time is the position in the file, by which hits are traced back."""
    fields, peaks, position = {}, [], 0
    with gzip.open(path, "rt") as file:
        for line in file:
            if line[0].isdigit():
                peaks.append(tuple(map(float, line.split()[:2])))
            elif "=" in line:
                key, _, fields[key] = line.strip().partition("=")
            elif line.startswith("END"):
                ion, spectrum = pyopenms.Precursor(), pyopenms.MSSpectrum()
                ion.setCharge(int(fields["CHARGE"].strip("+")))
                ion.setMZ(float(fields["PEPMASS"].split()[0]))
                spectrum.setPrecursors([ion])
                spectrum.set_peaks(tuple(map(list, zip(*sorted(peaks), strict=True))))
                spectrum.setMSLevel(2)
                spectrum.setRT(position)
                spectrum.setNativeID(f"scan={position}")
                yield fields["TITLE"], spectrum
                fields, peaks, position = {}, [], position + 1


def with_decoys(path: str) -> list[pyopenms.FASTAEntry]:
    entries: list[pyopenms.FASTAEntry] = []
    pyopenms.FASTAFile().load(path, entries)
    for protein in entries.copy():
        entries.append(pyopenms.FASTAEntry())
        entries[-1].identifier, entries[-1].sequence = (
            f"DECOY_{protein.identifier}",
            protein.sequence[::-1],
        )
    return entries


def main(mgf: str, fasta: str, output: str) -> None:
    titles, experiment = [], pyopenms.MSExperiment()
    for title, spectrum in spectra(mgf):
        titles.append(title)
        experiment.addSpectrum(spectrum)
    engine = pyopenms.OpenPepXLLFAlgorithm()
    parameters = engine.getDefaults()
    for name, value in SETTINGS.items():
        parameters.setValue(name, value)
    engine.setParameters(parameters)
    found: list[pyopenms.PeptideIdentification] = []
    proteins = [pyopenms.ProteinIdentification()]
    engine.run(
        experiment, with_decoys(fasta), proteins, found, [], pyopenms.MSExperiment()
    )
    with open(output, "w", newline="") as file:  # noqa: PTH123
        table = csv.writer(file)
        table.writerow(["run", "scan", "Score", "PepSeq1", "PepSeq2"])
        for entry in found:
            run, scan, *_ = titles[round(entry.getRT())].rsplit(".", 3)
            for hit in entry.getHits():
                partner = pyopenms.AASequence.fromString(
                    re.sub("^-$", "", hit.getMetaValue("sequence_beta"))
                )
                pair = [
                    peptide.toUnmodifiedString()
                    for peptide in (hit.getSequence(), partner)
                ]
                table.writerow([run, scan, hit.getScore(), *pair])


if __name__ == "__main__":
    main(*sys.argv[1:])
