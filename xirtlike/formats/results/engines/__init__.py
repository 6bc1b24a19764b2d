"""One module for each search engine.

A module has `FORMATS`, a tuple of `ResultFormat`, and may have `OTHER_TABLES`, a tuple
of `OtherTable`. To add an engine, write its module and name it below. `kojak.py` is a
short example.
"""

from importlib import import_module

from xirtlike.formats.results.result_format import OtherTable, ResultFormat

# A table is of the first format whose needed columns it has.
_MODULES = (
    "kojak",
    "scout",  # it has an XlinkX score too
    "discoverer",
    "xisearch",
    "plink",
    "percolator",
    "openpepxl",
    "merox",
    "maxlynx",
    "prospector",
    "mzidentml",
    "plain",
)

FORMATS: list[ResultFormat] = []
OTHER_TABLES: list[OtherTable] = []
for _name in _MODULES:
    _module = import_module(f"{__name__}.{_name}")
    FORMATS += _module.FORMATS
    OTHER_TABLES += getattr(_module, "OTHER_TABLES", ())
