"""What an mzML file states before its first spectrum, and how it states anything."""

from dataclasses import dataclass, field
from pathlib import Path

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.markup import Element, local_name

# Each parameter by its accession. A userParam stands under its name.
Params = dict[str, Element]

PREAMBLE_TAGS = ("referenceableParamGroup", "sourceFileList", "instrumentConfiguration")
_RUN_ENDINGS = (".raw", ".wiff", ".wiff2", ".d", ".mgf", ".mzml", ".mzxml")


@dataclass
class Preamble:
    """What holds for all spectra of a file.

    Attributes:
        run: The file's name without endings.
        merged_runs: By the ID of their source file, if there are several.
        param_groups: By ID.
        ion_traps: The IDs of the instrument configurations that measure in one.
    """

    path: Path
    run: str
    merged_runs: dict[str, str] = field(default_factory=dict)
    param_groups: dict[str, Params] = field(default_factory=dict)
    ion_traps: set[str] = field(default_factory=set)

    def take(self, element: Element) -> None:
        """Note what an element of `PREAMBLE_TAGS` states."""
        tag = local_name(element)
        if tag == "referenceableParamGroup":
            self.param_groups[element.get("id")] = self.params_of(element)
        elif tag == "sourceFileList":
            self.merged_runs = _merged_runs(element)
        elif self._measures_in_trap(element):
            self.ion_traps.add(element.get("id"))

    def params_of(self, element: Element) -> Params:
        """The first parameter of each kind below it: MS3 lists several precursors."""
        params: Params = {}
        for child in element.iter(
            "{*}cvParam", "{*}userParam", "{*}referenceableParamGroupRef"
        ):
            if key := child.get("accession") or child.get("name"):
                params.setdefault(key, child)
            else:
                params = self.param_groups.get(child.get("ref"), {}) | params
        return params

    def _measures_in_trap(self, instrument: Element) -> bool:
        """A hybrid lists the trap that selects beside the analyser that measures."""
        analysers: set[str] = set()
        for analyser in instrument.iter("{*}analyzer"):
            analysers.update(self.params_of(analyser))
        if analysers & terms.RESOLVING_ANALYSERS:
            return False
        return bool(analysers & terms.ION_TRAPS)


def _merged_runs(sources: Element) -> dict[str, str]:
    runs = {}
    for source in sources.iter("{*}sourceFile"):
        name = source.get("name", "")
        if name.lower().endswith(_RUN_ENDINGS):
            runs[source.get("id")] = run_from_file(name)
    names = set(runs.values())
    return runs if len(names) > 1 else {}
