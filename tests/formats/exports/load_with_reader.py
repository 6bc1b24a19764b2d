"""Run `process_dataset -v` on mzIdentML files, and save what the reader makes of them.

    python load_with_reader.py FOLDER

This runs in the reader's own environment, and offline. Each subfolder holds `result.mzid`, with its peak
lists if there are any. It gains `loaded.json`: whether the file is valid, and the reader's tables.
"""

import contextlib
import functools
import gzip
import importlib
import importlib.resources
import io
import json
import os
import sqlite3
import sys
from pathlib import Path
from unittest import mock

import obonet
from psims.controlled_vocabulary import controlled_vocabulary

TABLES = {
    "matches": """
        SELECT m.id, m.pass_threshold, m.scores, m.spectrum_id, m.exp_mz, m.calc_mz,
            a.base_sequence AS peptide1, a.link_site1 AS site1, a.link_site2 AS loop_site,
            b.base_sequence AS peptide2, b.link_site1 AS site2, a.crosslinker_modmass AS linker_mass,
            s.precursor_mz, s.peak_list_file_name
        FROM match m JOIN modifiedpeptide a ON a.id = m.pep1_id
        LEFT JOIN modifiedpeptide b ON b.id = m.pep2_id
        LEFT JOIN spectrum s ON s.id = m.spectrum_id AND s.spectra_data_id = m.spectra_data_id""",
    # What xiVIEW draws and PRIDE lists: the target links that pass.
    "links": """
        SELECT DISTINCT p.accession AS protein1, x.pep_start + a.link_site1 - 1 AS site1,
            q.accession AS protein2, y.pep_start + b.link_site1 - 1 AS site2
        FROM match m
        JOIN modifiedpeptide a ON a.id = m.pep1_id JOIN modifiedpeptide b ON b.id = m.pep2_id
        JOIN peptideevidence x ON x.peptide_id = a.id JOIN peptideevidence y ON y.peptide_id = b.id
        JOIN dbsequence p ON p.id = x.dbsequence_id JOIN dbsequence q ON q.id = y.dbsequence_id
        WHERE m.pass_threshold AND NOT x.is_decoy AND NOT y.is_decoy
            AND x.pep_start > 0 AND y.pep_start > 0""",
    "proteins": "SELECT accession, name, sequence FROM dbsequence",
    "protocols": "SELECT frag_tol, frag_tol_unit, threshold FROM spectrumidentificationprotocol",
    "enzymes": "SELECT name, missed_cleavages FROM enzyme",
    "modifications": "SELECT mass, residues, fixed_mod FROM searchmodification",
}


def refuse_network(event, arguments):
    """Stop with an error that neither the reader nor `load` catches."""
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise KeyboardInterrupt(f"The reader tried to use the network: {arguments}")


def use_bundled_vocabulary():
    """The reader and pyteomics would download PSI-MS for every file. Both get psims's copy, parsed once."""
    bundled = (
        importlib.resources.files("psims.controlled_vocabulary.vendor")
        / "psi-ms.obo.gz"
    )
    with gzip.open(bundled, "rt", encoding="utf-8") as file:
        graph = obonet.read_obo(file)
    obonet.read_obo = lambda address: graph
    controlled_vocabulary.obo_cache.use_remote = False
    xml = importlib.import_module("pyteomics.xml")
    xml.load_psims = functools.cache(xml.load_psims)


def load(folder, process_dataset):
    has_peak_lists = len(list(folder.iterdir())) > 1
    command = ["process_dataset", "-v", str(folder / "result.mzid"), "-t", str(folder)]
    if not has_peak_lists:
        command.append("-n")
    messages = io.StringIO()
    with (
        mock.patch("sys.argv", command),
        mock.patch("os.remove"),  # keep the reader's database
        contextlib.redirect_stdout(messages),
    ):
        try:
            process_dataset.main()
        except SystemExit as stopped:
            valid = stopped.code == 0
    loaded = {"valid": valid, "messages": messages.getvalue()}
    if valid:
        with contextlib.closing(sqlite3.connect(folder / "result.db")) as database:
            database.row_factory = sqlite3.Row
            loaded |= {
                name: [dict(row) for row in database.execute(query)]
                for name, query in TABLES.items()
            }
    (folder / "loaded.json").write_text(json.dumps(loaded), "utf-8")


def main(root):
    sys.addaudithook(refuse_network)
    use_bundled_vocabulary()
    os.chdir(root)
    Path("logs").mkdir(exist_ok=True)  # the reader logs there from its import on
    process_dataset = importlib.import_module("parser.process_dataset")
    for path in sorted(root.glob("*/result.mzid")):
        load(path.parent, process_dataset)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
