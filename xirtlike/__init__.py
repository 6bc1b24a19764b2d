"""More crosslinks at the same FDR, from the retention that a right match must show."""

from importlib import import_module
from typing import TYPE_CHECKING

from xirtlike.runtime.version import __version__ as __version__

__all__ = [
    "Comparison",
    "Config",
    "InputError",
    "Results",
    "Trained",
    "Tuned",
    "annotate_spectrum",
    "build_entrapment",
    "compare",
    "config_from_xirt",
    "control_fdr",
    "convert",
    "cut_results",
    "demo",
    "explain_results",
    "flag_noncovalent",
    "load_config",
    "predict",
    "predict_fragments",
    "read_results",
    "rescore",
    "run",
    "search_spectra",
    "study_fragmentation",
    "train",
    "tune",
    "validate",
]

_HOMES = {
    "Comparison": "jobs.compare",
    "Config": "config",
    "InputError": "runtime.errors",
    "Results": "jobs.results",
    "Trained": "jobs.train",
    "Tuned": "jobs.tune",
    "annotate_spectrum": "jobs.fragmentation",
    "build_entrapment": "jobs.entrapment",
    "compare": "jobs.compare",
    "config_from_xirt": "jobs.from_xirt",
    "control_fdr": "jobs.rescore",
    "convert": "jobs.convert",
    "cut_results": "jobs.cut",
    "demo": "jobs.demo",
    "explain_results": "jobs.explain",
    "flag_noncovalent": "jobs.noncovalent",
    "load_config": "config",
    "predict": "jobs.predict",
    "predict_fragments": "jobs.predict_fragments",
    "read_results": "jobs.results",
    "rescore": "jobs.rescore",
    "run": "jobs.run",
    "search_spectra": "jobs.search",
    "study_fragmentation": "jobs.fragmentation",
    "train": "jobs.train",
    "tune": "jobs.tune",
    "validate": "jobs.validate",
}

# Editors and type checkers see the real definitions. A running program imports each on
# first use, so that `import xirtlike` loads neither pandas nor TensorFlow.
if TYPE_CHECKING:
    from xirtlike.config import Config, load_config
    from xirtlike.jobs.compare import Comparison, compare
    from xirtlike.jobs.convert import convert
    from xirtlike.jobs.cut import cut_results
    from xirtlike.jobs.demo import demo
    from xirtlike.jobs.entrapment import build_entrapment
    from xirtlike.jobs.explain import explain_results
    from xirtlike.jobs.fragmentation import annotate_spectrum, study_fragmentation
    from xirtlike.jobs.from_xirt import config_from_xirt
    from xirtlike.jobs.noncovalent import flag_noncovalent
    from xirtlike.jobs.predict import predict
    from xirtlike.jobs.predict_fragments import predict_fragments
    from xirtlike.jobs.rescore import control_fdr, rescore
    from xirtlike.jobs.results import Results, read_results
    from xirtlike.jobs.run import run
    from xirtlike.jobs.search import search_spectra
    from xirtlike.jobs.train import Trained, train
    from xirtlike.jobs.tune import Tuned, tune
    from xirtlike.jobs.validate import validate
    from xirtlike.runtime.errors import InputError
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'xirtlike' has no attribute {name!r}")
        module = import_module(f"xirtlike.{_HOMES[name]}")
        return getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
