"""Fuzz the parsers: python -m benchmarks.fuzz [--seconds N] [PARSER...]

It needs `pip install atheris` and ../shared. Every input must end in a result or an
InputError. One that does not is saved in the working folder as `fuzz-PARSER-N`.
"""

import argparse
import gzip
import io
import logging
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import SHARED

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests" / "cases"
FORMATS = SHARED / "formats"

PARSERS = (
    *("tables", "text", "xml", "workbook", "peptide", "decoys", "fasta", "yaml"),
    *("mgf", "mzml", "title", "interactions", "manifest"),
)
# Whole cells and attribute values that random bytes would seldom spell.
ODD_VALUES = (
    b"|-|0|-1|1e999|NaN|inf|1,5|1.234,5|99999999999999999999|9999999999|;|;;|1;|(|()|"
    b"[]|K|k|REV_|true|decoy|-5|1.5|\xd9\xa3|\xc2\xb2|\xe2\x88\x92|\xc2\xa0|A(0)|/|\\"
).split(b"|")


def _seeds(parser: str) -> list[bytes]:
    match parser:
        case "tables" | "text":
            files = [*FORMATS.glob("*/*"), *CASES.glob("*/*.csv")]
            endings = (".csv", ".tsv", ".txt", ".pin", ".gz")
            return [_first_rows(file) for file in files if file.suffix in endings]
        case "xml":
            files = [*FORMATS.rglob("*.mzid"), *FORMATS.rglob("*.idXML")]
            return [file.read_bytes() for file in files if file.stat().st_size < 60_000]
        case "workbook":
            cell = '<c r="{}" t="inlineStr"><is><t>{}</t></is></c>'
            places = enumerate(("A1", "A2", "ZZ90000"))
            rows = [f'<row r="{at[-1]}">{cell.format(at, n)}</row>' for n, at in places]
            sheet = f"<worksheet><sheetData>{''.join(rows)}</sheetData></worksheet>"
            return [sheet.encode()]
        case "peptide":
            return [b"K.n[42.01]PEM[15.99]Ksda-loopR.A", b"_(ac)PEM(Oxidation (M))K_"]
        case "decoys":
            return [b"REV_\nsp|P1|A_HUMAN\nREV_sp|P1|A_HUMAN\nRan_Q69L\nP2_REVERSED"]
        case "title":
            return re.findall(b"TITLE=(.*)", b"".join(_seeds("mgf")))
        case "interactions":
            return [b"protein1 protein2 combined_score\na b 900\n", b"a,b\nP1,P2\n"]
        case "manifest":
            listed = b'{"a": {"command": "fdr", "sha256": ""}}'
            return [b'{"format": 2, "command": "fdr", "files": %s}' % listed, b"a\nb"]
    ending = "mzML" if parser == "mzml" else parser
    return [file.read_bytes() for file in CASES.rglob(f"*.{ending}")]


def _first_rows(file: Path) -> bytes:
    content = file.read_bytes()
    if file.suffix == ".gz":
        content = gzip.decompress(content)
    return b"".join(content.splitlines(keepends=True)[:5])


def _as_workbook(sheet: bytes) -> bytes:
    """A real workbook with its sheet replaced, since noise is no zip archive."""
    packed = io.BytesIO()
    template = next(FORMATS.glob("xlinkx/*.xlsx"))
    with zipfile.ZipFile(template) as real, zipfile.ZipFile(packed, "w") as copy:
        for name in real.namelist():
            is_sheet = re.search(r"worksheets/[^/]+\.xml$", name)
            copy.writestr(name, sheet if is_sheet else real.read(name))
    return packed.getvalue()


def _reader(parser: str) -> Callable[[Path], object]:
    from xirtlike.formats.reference.decoy_accessions import find_decoy_names
    from xirtlike.formats.reference.decoy_proteins import read_target_proteins
    from xirtlike.formats.reference.interactions import read_interactions
    from xirtlike.formats.results.notation import parse_peptide
    from xirtlike.formats.results.reading import read_matches
    from xirtlike.formats.spectra.peak_lists import read_spectra
    from xirtlike.formats.spectra.titles import run_and_scan
    from xirtlike.formats.text.tables import read_table
    from xirtlike.formats.text.yamlfiles import read_yaml
    from xirtlike.runtime.manifest import read_manifest

    def text(path: Path) -> str:
        return path.read_text("utf-8", "replace")

    def decoys(path: Path) -> object:
        stated, *names = text(path).split("\n")
        return find_decoy_names(names), find_decoy_names(names, stated)

    return {
        "tables": read_matches,
        "text": read_table,
        "xml": read_matches,
        "workbook": read_table,
        "peptide": lambda path: parse_peptide(text(path)),
        "decoys": decoys,
        "fasta": read_target_proteins,
        "yaml": read_yaml,
        "mgf": lambda path: list(read_spectra(path)),
        "mzml": lambda path: list(read_spectra(path)),
        "title": lambda path: run_and_scan(text(path)),
        "interactions": read_interactions,
        "manifest": lambda path: read_manifest(path.parent),
    }[parser]


def _mutate(sound: list[bytes], content: bytes, most_bytes: int, seed: int) -> bytes:
    """Mostly change single values, which keeps the rest of the file readable."""
    import atheris

    rng = random.Random(seed)
    if rng.random() < 0.5:  # faults pile up, and the first one hides the others
        content = rng.choice(sound)
    if rng.random() < 0.2:
        return atheris.Mutate(content, most_bytes)
    is_xml = content.lstrip().startswith(b"<")
    pattern = rb'(?<==")[^"]*|(?<=>)[^<\s]+' if is_xml else rb"[^\t,;=\r\n]+"
    values = [found.span() for found in re.finditer(pattern, content)]
    chosen = rng.sample(values, min(len(values), rng.randint(1, 3)))
    for start, end in sorted(chosen, reverse=True):
        value = content[start:end]
        new = rng.choice(ODD_VALUES)
        if value and rng.random() < 0.4:
            new = atheris.Mutate(value, len(value) + 8)
        content = content[:start] + new + content[end:]
    return content[:most_bytes]


def fuzz(parser: str, seconds: float, scratch: Path) -> None:
    """Fuzz one parser for so much processor time, and end the process."""
    import atheris

    with atheris.instrument_imports(include=["xirtlike"]):
        read = _reader(parser)
    from xirtlike.runtime.errors import InputError
    from xirtlike.runtime.manifest import MANIFEST

    logging.disable(logging.WARNING)
    corpus = scratch / "corpus"
    corpus.mkdir()
    seeds = _seeds(parser)
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    path = scratch / (MANIFEST if parser == "manifest" else "input")
    outcomes = {"read": 0, "refused": 0, "crashed": 0}
    places = set()
    deadline = time.process_time() + seconds

    def attempt(content: bytes) -> None:
        path.write_bytes(_as_workbook(content) if parser == "workbook" else content)
        try:
            read(path)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "xirtlike" in frame.filename][-1]
            place = f"{last.filename}:{last.lineno}"
            if place not in places:
                places.add(place)
                name = f"fuzz-{parser}-{len(places)}"
                Path(name).write_bytes(path.read_bytes())
                print(f"{name}: {error!r:.150} at {place}", flush=True)
        if time.process_time() > deadline:
            print(f"{parser}: {outcomes}", flush=True)
            os._exit(bool(places))

    options = ["fuzz", str(corpus), "-max_len=70000", "-timeout=60"]
    atheris.Setup(options, attempt, custom_mutator=partial(_mutate, seeds))
    atheris.Fuzz()


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parsers", nargs="*", help=", ".join(PARSERS))
    arguments.add_argument("--seconds", type=float, default=30, help="for each parser")
    arguments.add_argument("--scratch", type=Path, help=argparse.SUPPRESS)
    given = arguments.parse_args()
    if given.scratch:
        fuzz(given.parsers[0], given.seconds, given.scratch)
    failed = []
    for parser in given.parsers or PARSERS:
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", "benchmarks.fuzz", parser]
            command += ["--seconds", str(given.seconds), "--scratch", scratch]
            done = subprocess.run(command, stderr=subprocess.PIPE)
        if done.returncode:
            failed.append(parser)
        if done.returncode not in (0, 1) or b"Traceback" in done.stderr:
            print(done.stderr[-2000:].decode(errors="replace"))
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
