"""Why a search found next to nothing: some spectra are tried with one setting changed."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.formats.spectra import PeakList, Spectrum, read_spectra
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.search.checkpoints import SearchTask
from xirtlike.search.matching import Engine, build_engine, match_spectra
from xirtlike.search.preparation.queries import (
    ION_TRAP_TOLERANCE,
    MassOffset,
    corrected,
    unmarked,
)
from xirtlike.search.recalibration import EXTRA_PPM, Calibration
from xirtlike.search.settings import ENZYMES
from xirtlike.search.stream import FileRecord, confident_counts, searchable

_FEWEST_SPECTRA = 30  # of fewer, none may be a crosslink by chance
_FEW = 10  # confident matches in a whole search, or the share below of its spectra
_FEW_SHARE = 0.05
_SAMPLE = 120  # spectra
_MOST_RESIDUES = 100_000  # a larger database takes too long to digest in many ways
_CLEAR_GAIN = 4  # matches, beyond twice those of the search as it was
_OFFSETS_PPM = [sign * ppm for ppm in range(50, 301, 50) for sign in (1, -1)]

# A sentence that names a cause and its remedy, and the matches that speak for it.
_LikelyCause = tuple[str, int]


def warn_if_little_matches(
    task: SearchTask, peak_lists: Sequence[PeakList], records: Sequence[FileRecord]
) -> None:
    """Name the likely cause: the masses, the linker, the enzyme or the database."""
    spectra = sum(record.spectra for record in records)
    crosslinks, others = (
        sum(record.confident.get(kind, 0) for record in records)
        for kind in ("crosslinks", "others")
    )
    few = min(_FEW, _FEW_SHARE * spectra)
    if spectra < _FEWEST_SPECTRA or crosslinks >= few:
        return

    has_peptides = others >= few
    is_small = sum(len(protein.sequence) for protein in task.proteins) <= _MOST_RESIDUES
    cause = None
    if is_small or not has_peptides:
        largest = int(np.argmax([record.spectra for record in records]))
        if sample := _most_intense(peak_lists[largest], records[largest]):
            cause = _best_finding(task, sample, has_peptides, is_small)
    if has_peptides:
        outcome = (
            f"Single peptides match, but hardly any crosslink, in {spectra:,} spectra"
        )
        fallback = (
            f"Check that the crosslinker is {task.settings.linker().name}; if it is, "
            "the sample holds few crosslinks"
        )
    else:
        outcome = f"Almost nothing matches the {spectra:,} spectra"
        fallback = (
            "The likely cause is the database: check that the FASTA file holds the "
            "proteins of this sample. Then check the enzyme, the crosslinker and the "
            "fixed modifications"
        )
    log.warning("%s. %s.", outcome, cause or fallback)


def _most_intense(peak_list: PeakList, record: FileRecord) -> list[Spectrum]:
    """Those of charge 2 come last, being seldom crosslinks."""
    spectra = read_spectra(
        peak_list, unreadable=lambda _: None, renumbered=lambda _: None
    )
    sample = heapq.nlargest(
        _SAMPLE,
        searchable(spectra, FileRecord()),
        key=lambda one: (one.charge != 2, one.intensity.sum() - one.intensity.max()),
    )
    calibration = Calibration(record.anchors)
    return [corrected(one, calibration.offset(one.run, one.scan)) for one in sample]


def _best_finding(
    task: SearchTask, sample: list[Spectrum], only_crosslinks: bool, is_small: bool
) -> str | None:
    """Where single peptides match, only crosslinks count, and the masses are right."""
    settings = task.settings.model_copy(
        update={"exhaustive": False, "device": "cpu", "decoys_per_target": 1}
    )
    engine = build_engine(task.proteins, settings, task.seed)
    findings = [] if only_crosslinks else list(_of_the_spectra(engine, sample))
    if is_small:
        for cause, change in _other_chemistries(engine):
            try:
                other = build_engine(task.proteins, settings.model_copy(update=change))
            except InputError:  # such as an enzyme that gives no peptide
                continue
            findings.append((cause, _count(other, sample, only_crosslinks)))
    cause, count = max(findings, key=lambda finding: finding[1], default=("", 0))
    before = _count(engine, sample, only_crosslinks)
    if count < 2 * before + _CLEAR_GAIN:
        return None
    return (
        f"{cause}, {count} of {len(sample)} intense spectra match instead of {before}"
    )


def _of_the_spectra(engine: Engine, sample: list[Spectrum]) -> Iterator[_LikelyCause]:
    """The causes that need no other database."""
    changes = {
        "The likely cause is the fragments' mass accuracy: with --fragment-tolerance "
        f"{ION_TRAP_TOLERANCE}, as for an ion trap": {
            "fragment_tolerance": ION_TRAP_TOLERANCE
        },
        "The likely cause is the activation: with search.activation etd": {
            "activation": "etd"
        },
    }
    for cause, change in changes.items():
        other = replace(engine, settings=engine.settings.model_copy(update=change))
        yield cause, _count(other, sample)
    for ppm in _OFFSETS_PPM:
        for offset in (MassOffset(ppm, ppm), MassOffset(ppm, 0)):
            shifted = [corrected(one, offset) for one in sample]
            cause = (
                "The likely cause is the instrument's mass calibration: allowing for "
                f"an offset of about {ppm:+d} ppm"
            )
            yield cause, _count(engine, shifted, extra_ppm=EXTRA_PPM)


def _other_chemistries(engine: Engine) -> Iterator[tuple[str, dict[str, str]]]:
    masses = {engine.settings.linker().mass}
    for name, linker in CROSSLINKERS.items():
        if linker.mass not in masses:
            masses.add(linker.mass)
            cause = f"The likely cause is the crosslinker: with --crosslinker {name}"
            yield cause, {"crosslinker": name}
    for name in ENZYMES:
        if name != engine.settings.enzyme:
            cause = f"The likely cause is the enzyme: with search.enzyme {name}"
            yield cause, {"enzyme": name}


def _count(
    engine: Engine,
    sample: list[Spectrum],
    only_crosslinks: bool = False,
    extra_ppm: float = 0,
) -> int:
    """Confident targets, less confident decoys."""
    matched = match_spectra(engine, list(map(unmarked, sample)), extra_ppm=extra_ppm)
    counts = confident_counts(engine, matched)
    return max(
        0, round(counts["crosslinks"] if only_crosslinks else sum(counts.values()))
    )
