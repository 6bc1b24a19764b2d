"""The page's forms: the few choices that matter in each command."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class FormField:
    """One argument of a command.

    Attributes:
        name: Its option, without the dashes and with `_` for `-`.
        kind: `paths` takes several files or folders, and `words` several values.
        is_argument: Whether it is given without an option.
        choices: Values, with what the page calls them. With any other kind than
            `choice`, they are suggestions.
        endings: Of the dropped files that belong here.
        is_rare: Whether it stands under "more".
    """

    name: str
    label: str
    kind: Literal[
        "paths", "path", "output", "choice", "switch", "linker", "text", "words"
    ]
    help: str = ""
    is_required: bool = False
    is_argument: bool = False
    choices: tuple[tuple[str, str], ...] = ()
    endings: tuple[str, ...] = ()
    is_rare: bool = False

    @property
    def option(self) -> str:
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class JobForm:
    """One command.

    Attributes:
        sections: Those of the configuration that it reads, shown under "more".
        writes: A `folder` or a `file` of its own, or into its `input`.
    """

    command: str
    title: str
    purpose: str
    fields: tuple[FormField, ...]
    sections: tuple[str, ...] = ()
    writes: Literal["folder", "file", "input"] = "folder"


def _rare(field: FormField) -> FormField:
    return replace(field, is_rare=True)


_RESULTS = FormField(
    "results",
    "Search results",
    "paths",
    "Your engine's unfiltered matches, with the decoys: files, or a folder.",
    is_required=True,
    is_argument=True,
)
_FOLDER = FormField(
    "folder",
    "Result folder",
    "path",
    "One that xirtlike wrote.",
    is_required=True,
    is_argument=True,
)
_SPECTRA = FormField(
    "spectra",
    "Spectra",
    "paths",
    "The raw, mzML or MGF files that were searched. They give times, fragment evidence "
    "and sure link sites.",
    endings=(".mgf", ".mzml", ".mgf.gz", ".mzml.gz", ".raw"),
)
_FASTA = FormField(
    "fasta",
    "Proteins",
    "path",
    "The FASTA file that was searched, for genes and positions.",
    endings=(".fasta", ".fa", ".faa", ".fasta.gz"),
)
_LINKER = FormField(
    "crosslinker", "Crosslinker", "linker", "Only if the results do not name it."
)
_FDR = FormField(
    "fdr",
    "False discovery rate",
    "text",
    "1% unless you give another.",
    choices=(("1%", ""), ("2%", ""), ("5%", "")),
)
_FOLDERS_FDR = replace(_FDR, help="That of the results unless you give another.")
_TOLERANCE = FormField(
    "fragment_tolerance",
    "Fragment tolerance",
    "text",
    "20ppm unless you give another. For an MGF file of ion-trap spectra, give 0.4Da.",
    choices=(("20ppm", ""), ("0.4Da", "")),
)
_MODELS = (
    ("crosslinks", "Bundled: crosslinked peptides"),
    ("ecoli-dsso", "Bundled: E. coli lysate, DSSO"),
)
_PRETRAINED = FormField(
    "pretrained",
    "Model to start from",
    "path",
    "The folder of an earlier run on the same gradient. It helps a weak run most.",
    choices=(*_MODELS, ("none", "From scratch")),
)
_OUTPUT = FormField("output", "Save in", "output", "A new folder is best.")
_OUTPUT_FILE = replace(_OUTPUT, label="Save as", help="The name of a file.")
CONFIG_FIELD = FormField(
    "config",
    "Configuration file",
    "path",
    "Such as the config.yaml of an earlier run. What you set below goes before it.",
    endings=(".yaml", ".yml"),
    is_rare=True,
)
_READING = ("dimensions", "input")
_LEARNING = ("fdr", "retention", "rescoring")

_FORMS = (
    JobForm(
        "rescore",
        "Rescore results",
        "More links at the same FDR, from the results of any search engine.",
        (
            _RESULTS,
            _SPECTRA,
            _FASTA,
            _FDR,
            _OUTPUT,
            _rare(_LINKER),
            _rare(_TOLERANCE),
            _rare(_PRETRAINED),
            CONFIG_FIELD,
        ),
        (*_READING, *_LEARNING),
    ),
    JobForm(
        "run",
        "Search spectra",
        "From raw files and a FASTA file to links.",
        (
            replace(
                _SPECTRA,
                help="Thermo raw, Bruker .d, mzML or MGF: files, or a folder of them.",
                is_required=True,
                is_argument=True,
            ),
            replace(_FASTA, help="A FASTA file. Decoys are added.", is_required=True),
            replace(_LINKER, help="", is_required=True),
            _TOLERANCE,
            _FDR,
            _OUTPUT,
            _rare(_PRETRAINED),
            CONFIG_FIELD,
        ),
        ("search", "dimensions", *_LEARNING),
    ),
    JobForm(
        "compare",
        "Compare samples",
        "Which links hold across replicates, and which change between conditions.",
        (
            replace(
                _RESULTS,
                name="folders",
                label="Result folders",
                help="Of several samples, or of several engines on the same runs.",
            ),
            FormField(
                "samples",
                "Sample sheet",
                "path",
                "A table with the columns run, sample and condition; the first condition "
                "is the reference. Without one, you get a sheet to fill in.",
                endings=(".csv", ".tsv", ".xlsx", ".txt"),
            ),
            replace(
                _SPECTRA,
                help="Raw or mzML files, for amounts. Without them, spectra are counted.",
            ),
            FormField(
                "min_replicates",
                "In at least so many replicates",
                "text",
                "1 unless you give another.",
            ),
            _FOLDERS_FDR,
            _OUTPUT,
            _rare(_LINKER),
            CONFIG_FIELD,
        ),
        ("comparison", *_LEARNING),
    ),
    JobForm(
        "train",
        "Train a model",
        "Learn retention from confident matches, and keep the model.",
        (
            replace(_RESULTS, help="Matches with their retention times or fractions."),
            replace(_SPECTRA, help="Only if the results lack the times."),
            _PRETRAINED,
            _OUTPUT,
            CONFIG_FIELD,
        ),
        (*_READING, "retention"),
    ),
    JobForm(
        "predict",
        "Predict retention",
        "When the peptide pairs of a table should elute.",
        (
            FormField(
                "table",
                "Table",
                "path",
                "It needs only sequences and link sites.",
                is_required=True,
                is_argument=True,
            ),
            FormField(
                "model",
                "Model",
                "path",
                "The folder of an earlier run, or bundled weights.",
                is_required=True,
                choices=_MODELS,
            ),
            FormField(
                "calibrate",
                "Calibrate",
                "switch",
                "Fit the model to the times that the table has, if its gradient is new.",
            ),
            _OUTPUT_FILE,
            CONFIG_FIELD,
        ),
        ("input",),
        writes="file",
    ),
    JobForm(
        "explain",
        "Explain",
        "Add to a report why matches were gained or lost, and what delays a peptide.",
        (
            _FOLDER,
            FormField(
                "psm",
                "Matches to explain",
                "words",
                "Their PSMIDs, set apart by commas.",
            ),
        ),
        ("explain",),
        writes="input",
    ),
    JobForm(
        "validate",
        "Validate",
        "Check links on a structure, by entrapment, or against known interactions.",
        (
            _FOLDER,
            FormField(
                "structure",
                "Structure",
                "path",
                "A PDB or mmCIF file.",
                endings=(".pdb", ".cif", ".pdb.gz", ".cif.gz"),
            ),
            replace(_FASTA, help="The FASTA file that was searched."),
            FormField(
                "interactions",
                "Known interactions",
                "path",
                "A file of STRING or APID.",
            ),
            FormField("aliases", "STRING's aliases", "path", is_rare=True),
        ),
        ("validation",),
        writes="input",
    ),
    JobForm(
        "convert",
        "Export",
        "A file for PRIDE, xiVIEW, Cytoscape, AlphaLink or another tool.",
        (
            replace(
                _RESULTS,
                label="Results",
                help="A result folder, or any engine's files.",
            ),
            FormField(
                "to",
                "For",
                "choice",
                is_required=True,
                choices=(
                    ("xiview", "xiVIEW (CSV)"),
                    ("mzid", "PRIDE (mzIdentML)"),
                    ("cytoscape", "Cytoscape"),
                    ("alphalink", "AlphaLink"),
                    ("xifdr", "xiFDR"),
                    ("pin", "Percolator or mokapot"),
                    ("csv", "A plain table of matches"),
                ),
            ),
            replace(
                _FASTA,
                help="The searched proteins; for AlphaLink, the chains to model.",
            ),
            replace(
                _SPECTRA, help="For PRIDE, the peak lists that another engine searched."
            ),
            _OUTPUT_FILE,
            _rare(_LINKER),
            _rare(_FOLDERS_FDR),
            CONFIG_FIELD,
        ),
        ("input",),
        writes="file",
    ),
    JobForm(
        "cut",
        "Change the FDR",
        "Cut a finished run at another FDR, without learning again.",
        (_FOLDER, replace(_FDR, help="Such as 5%.", is_required=True), _OUTPUT),
    ),
    JobForm(
        "demo",
        "Demo",
        "A simulated experiment, from spectra to an explained report.",
        (_OUTPUT,),
    ),
)
FORMS = {form.command: form for form in _FORMS}
