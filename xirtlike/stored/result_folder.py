"""A finished run, in memory and as a folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from xirtlike.formats.text.files import open_text
from xirtlike.formats.text.numbers import fdr_fraction
from xirtlike.formats.text.tables import read_table, write_table
from xirtlike.rescoring.svm import LinearSvm, load_svms, save_svms
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.writer_lock import check_whole
from xirtlike.stored.annotated_spectra import (
    StoredSpectra,
    read_annotated_spectra,
    write_annotated_spectra,
)
from xirtlike.stored.summary import Summary, read_summary, write_summary

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

LEVELS = ("csms", "peptide_pairs", "residue_pairs", "ppis", "mono_loop_links")
_TABLES = (*LEVELS, "features", "calibration")
_OPTIONAL_TABLES = ("features", "mono_loop_links", "calibration")

# CSV has no types. Other columns are numbers if they can be, and else text.
_SIDES = (
    *("PepSeq", "Protein", "Gene", "ProteinName", "PepPos", "ProteinLinkPos"),
    *("SiteCandidates", "SiteProbabilities"),
)
_TEXT = {"PSMID", "run", "Crosslinker", "fdrGroup", "excluded"} | {
    name + side for name in _SIDES for side in "12"
}
_FLAGS = {"Decoy1", "Decoy2", "isTT", "isTD", "isDD", "homomultimeric", "needs_context"}
_OPTIONAL_INTEGERS = {
    *("scan", "Charge", "LinkPos1", "LinkPos2"),
    *("peptide_pair_id", "residue_pair_id", "ppi_id", "mono_loop_link_id"),
    *("spectra", "peptide_pairs", "runs", "worse_peptide_fragments"),
}
_INTEGERS = {"fold", "svm_model", "matches"}
_SCORES = {"Score", "rescored", "q_value", "q_value_search"}

# What every table but the optional ones has had in every release.
_ESSENTIAL = (
    "Protein1",
    "Protein2",
    "isTT",
    "isTD",
    "isDD",
    "fdrGroup",
    *sorted(_SCORES),
)


@dataclass(frozen=True)
class Attachments:
    """What a run holds beside its tables: its models, and the viewer's spectra."""

    svms: Sequence[LinearSvm] = ()
    retention: "RetentionModel | None" = None
    spectra: StoredSpectra | None = None


@dataclass(frozen=True)
class RunTables:
    """The content of a result folder. `jobs.results` adds how Python shows it.

    Attributes:
        attachments: None for a run that was read; each is then loaded when needed.
    """

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    features: pd.DataFrame
    summary: Summary
    mono_loop_links: pd.DataFrame = field(default_factory=pd.DataFrame)
    folder: Path | None = None
    config_yaml: str = ""
    attachments: Attachments | None = None
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        # A caller may give a plain dictionary.
        object.__setattr__(self, "summary", Summary.of(self.summary))

    def __repr__(self) -> str:
        counts = [f"{len(self.accepted(level)):,} {level}" for level in LEVELS]
        return f"<Results at {100 * self.summary.fdr_cut:g}% FDR: {', '.join(counts)}>"

    def accepted(
        self, level: str = "residue_pairs", fdr: float | str | None = None
    ) -> pd.DataFrame:
        """Select the targets that pass the FDR.

        Args:
            level: csms, peptide_pairs, residue_pairs, ppis or mono_loop_links.
            fdr: Such as 0.05 or "5%". None takes the run's own.

        Returns:
            Those rows of the level's table, with their index.

        Raises:
            InputError: There is no such level, or no such FDR.
        """
        if level not in LEVELS:
            raise InputError(
                f"There is no level '{level}'. Use one of: {', '.join(LEVELS)}."
            )
        cut = self.summary.fdr_cut if fdr is None else fdr_fraction(fdr)
        table = getattr(self, level)
        if table.empty:
            return table
        return table[table["isTT"] & (table["q_value"] <= cut)]

    @property
    def model(self) -> "RetentionModel | None":
        """The retention model, for `predict`; None if the run learned none."""
        if self.attachments:
            return self.attachments.retention
        folder = self._own_folder()
        is_stored = folder is not None and (folder / "model" / "model.json").is_file()
        if folder is None or not (is_stored or self.summary.retention):
            return None
        from xirtlike.retention.model import RetentionModel

        return RetentionModel.load(folder / "model")

    @property
    def svms(self) -> Sequence[LinearSvm]:
        """The rescoring's SVMs, as the column `svm_model` numbers them."""
        if self.attachments:
            return self.attachments.svms
        if self.summary.rescoring is None or (folder := self._own_folder()) is None:
            return ()
        check_whole(folder, ["model/svm.json"])
        return load_svms(folder / "model")

    def _own_folder(self) -> Path | None:
        """The folder, unless another run has replaced this one there."""
        if self.folder is None:
            return None
        if read_summary(self.folder).get("run_id") != self.summary.run_id:
            raise InputError(f"{self.folder} holds another run now. Read it again.")
        return self.folder


def loaded_attachments(results: RunTables) -> Attachments:
    """Those of a run in memory, or else of its folder."""
    if results.attachments:
        return results.attachments
    spectra = None
    if results.folder:
        spectra = read_annotated_spectra(results.folder, results.summary.run_id)
    return Attachments(results.svms, results.model, spectra)


def write_results(results: RunTables, staged: Path) -> None:
    """Write the summary, and each table that has columns."""
    for name in _TABLES:
        table = getattr(results, name)
        if len(table.columns):
            write_table(table, staged / f"{name}.csv")
    write_summary(results.summary, staged)


def write_attachments(results: RunTables, staged: Path) -> None:
    """Write the settings, the models and the viewer's spectra."""
    (staged / "config.yaml").write_text(results.config_yaml, "utf-8")
    attachments = loaded_attachments(results)
    if results.summary.rescoring is not None:
        save_svms(attachments.svms, staged / "model")
    if attachments.retention:
        attachments.retention.save(staged / "model")
    if attachments.spectra:
        write_annotated_spectra(attachments.spectra, results.summary.run_id, staged)


def read_results(folder: str | Path) -> RunTables:
    """Open a finished run of any release, and warn of files that were changed."""
    folder = Path(folder)
    check_whole(folder, ["summary.json", *(f"{name}.csv" for name in _TABLES)])
    summary = Summary.of(read_summary(folder))
    tables = {name: read_stored_table(folder / f"{name}.csv") for name in _TABLES}
    settings = folder / "config.yaml"
    config_yaml = ""
    if settings.is_file():
        with open_text(settings) as file:
            config_yaml = file.read()
    return RunTables(
        **tables, summary=summary, folder=folder.absolute(), config_yaml=config_yaml
    )


def read_stored_table(path: Path) -> pd.DataFrame:
    is_optional = path.stem in _OPTIONAL_TABLES
    if not path.is_file():
        if is_optional:
            return pd.DataFrame()
        raise InputError(
            f"{path} is missing. Name a folder that `xirtlike rescore` or `fdr` wrote."
        )
    cells = read_table(path)
    lacking = [name for name in _ESSENTIAL if name not in cells]
    if lacking and not is_optional:
        raise InputError(
            f"{path} has lost its column '{lacking[0]}'. Run the analysis again."
        )
    return pd.DataFrame({name: _typed(cells[name], path) for name in cells})


def _typed(cells: pd.Series, path: Path) -> pd.Series:
    """Give a column of text the type that it had before it was written."""
    name = cells.name
    if name in _TEXT:
        return cells
    try:
        if name in _FLAGS:
            return _cast(cells, pa.bool_())
        return _numbers(cells)
    except (ValueError, TypeError) as error:
        if name in _FLAGS | _OPTIONAL_INTEGERS | _SCORES:
            raise InputError(
                f"{path}, column '{name}' was changed ({error}). "
                "Run the analysis again."
            ) from error
        return cells


def _numbers(cells: pd.Series) -> pd.Series:
    numbers = _cast(cells.mask(cells == ""), pa.float64())
    if cells.name in _OPTIONAL_INTEGERS:
        return numbers.astype("Int64")
    if cells.name in _INTEGERS and not numbers.hasnans:
        return numbers.astype("int64")
    return numbers


def _cast(cells: pd.Series, kind: pa.DataType) -> pd.Series:
    converted = pa.array(cells).cast(kind)
    return pd.Series(converted.to_numpy(zero_copy_only=False))
