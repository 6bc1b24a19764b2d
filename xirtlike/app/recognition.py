"""Looking into a form's inputs, in a process of its own, so that the page stays quick."""

import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xirtlike.app.job_queue import python_process
from xirtlike.runtime.console import recorded_warnings
from xirtlike.runtime.errors import InputError

if TYPE_CHECKING:
    from xirtlike.formats.results.reading import Purpose

Words = dict[str, list[str]]  # by field, as in `CommandLine`

_PURPOSES: dict[str, "Purpose"] = {
    "rescore": "fdr",
    "train": "train",
    "predict": "predict",
}
# In this order: results are read with the FASTA file, and a sheet with the folders.
_LOOKED_INTO = ("fasta", "spectra", "results", "table", "folders", "samples")


def start_recognition(command: str, words: Words) -> subprocess.Popen | None:
    """Its output will be JSON, by field: `facts`, `missing`, `warnings` or `refusal`."""
    if not any(words.get(name) for name in _LOOKED_INTO):
        return None
    process = python_process(
        ["-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert process.stdin
    process.stdin.write(json.dumps([command, words]).encode() + b"\n")
    process.stdin.flush()
    return process


def _recognised(command: str, words: Words) -> dict[str, dict[str, Any]]:
    from xirtlike.jobs import recognise
    from xirtlike.jobs.options import with_options

    config = with_options("".join(words.get("config", [])) or None)
    by_field: dict[str, dict[str, Any]] = {}
    runs: list[str] = []
    for name in filter(words.get, _LOOKED_INTO):
        paths = [Path(word) for word in words[name]]
        try:
            with recorded_warnings() as warnings:
                if name == "spectra":
                    found = recognise.recognise_spectra(paths, command == "compare")
                elif name == "fasta":
                    found = recognise.recognise_fasta(paths[0], config)
                    if command == "rescore":
                        config = with_options(config, fasta=paths[0])
                elif name == "folders":
                    found, runs = recognise.recognise_folders(paths, config)
                elif name == "samples":
                    if not runs:
                        continue
                    found = recognise.recognise_sheet(paths[0], runs)
                else:
                    purpose = _PURPOSES.get(command, "convert")
                    has_spectra = bool(words.get("spectra"))
                    found = recognise.recognise_results(
                        paths, purpose, config, has_spectra
                    )
            by_field[name] = asdict(found) | {"warnings": warnings}
        except InputError as error:
            by_field[name] = {"refusal": str(error)}
    return by_field


if __name__ == "__main__":
    import logging

    logging.basicConfig(handlers=[logging.NullHandler()])  # the page shows the warnings
    print(json.dumps(_recognised(*json.loads(sys.stdin.readline()))))
